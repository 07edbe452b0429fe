/** Builds and runs every class with every kind of model, rule and back end, and writes the table of the docs. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { expect, test, vi } from 'vitest';
import * as tg from '../lib/index.js';
import { emulated } from './cuda/support.js';
import { customCells, everyCell, everyRule, everyStack, stream } from './learner/support.js';
import { root } from './support/index.js';

vi.mock('../lib/native/cuda-addon.js', async () => {
  const support = await import('./cuda/support.js');
  return { openCudaAddon: () => support.emulated };
});

const cells = everyCell();
const MODELS: Record<string, tg.ModelConfig[]> = {
  'unit cell': ['rnn', 'leaky', 'gated', 'gru', 'lstm', 'rtu', 'sparse lstm'].map((name) => cells[name]),
  columnar: [cells.columnar, cells['lateral columnar']],
  'columnar with a GRU head': [cells['GRU columnar'], cells['lateral GRU columnar']],
  tarnn: [cells.tarnn, cells['sparse tarnn']],
  customCell: [customCells.lstm({ inputs: 3, hidden: 5 })],
  'stack of dense layers and cells': [
    tg.stack({
      inputs: 3,
      layers: [
        tg.dense({ units: 4 }),
        tg.gru({ hidden: 4 }),
        tg.lstm({ hidden: 3 }),
        tg.dense({ units: 3, activation: 'tanh' }),
      ],
    }),
  ],
  'stack with other layers': [everyStack.deep],
  'stack without a cell': [everyStack.stateless],
};

const { xs, ys } = stream(6, 3, 1);
const optimizer = tg.sgd({ rate: 0.01 });
const supervised = { readout: { outputs: 1 }, optimizer };
const transition = (t: number) => ({ observation: xs[t], reward: ys[t][0], discount: 0.9 });

function act(method: tg.MethodConfig, actions: tg.Spaces['actions'] = { count: 2 }) {
  const agent = new tg.Agent({ method, environment: { observations: 3, actions } });
  xs.forEach(
    (x, t) => (agent.act(x), agent.observe({ ...transition(t), terminated: t === 2, truncated: false })),
  );
  agent.dispose();
}

const replay = { warmUp: 2, batch: 2, capacity: 9 };
const CLASSES: Record<string, (model, credit, backend) => void> = {
  '`Learner`': (model, credit, backend) =>
    void new tg.Learner({ ...supervised, model, credit, backend }).run(xs, ys),
  '`Fleet`'(model, credit, backend) {
    const fleet = new tg.Fleet({ ...supervised, model, credit, backend, size: 1 });
    xs.forEach((x, t) => expect([...fleet.step(x).faults, ...fleet.learn(ys[t]).faults]).toEqual([]));
  },
  '`ValueLearner`'(model, credit) {
    const learner = new tg.ValueLearner({ model, credit, optimizer, rule: tg.tdrc({ lambda: 0.5 }) });
    learner.start(xs[5]);
    xs.forEach((_, t) => learner.step(transition(t)));
  },
  '`ValueFleet`'(model, credit) {
    const fleet = new tg.ValueFleet({ model, credit, optimizer, size: 1, rule: tg.tdrc({ lambda: 0.5 }) });
    fleet.start(xs[5]);
    xs.forEach((_, t) => expect(fleet.step(transition(t)).faults).toEqual([]));
  },
  '`Horde`'(model, credit) {
    const horde = new tg.Horde({ model, credit, optimizer, questions: 2, rule: tg.tdrc({ lambda: 0.5 }) });
    horde.start(xs[5]);
    xs.forEach((observation) => horde.step({ observation, cumulant: [0, 1], discount: 0.9 }));
  },
  'streaming agents': (model, credit) => act(tg.qrc({ model, credit })),
  '`ppo`': (model, credit) => act(tg.ppo({ model, credit, rollout: 4, batch: 2, epochs: 1 })),
  '`gradientPpo`': (model, credit) =>
    act(tg.gradientPpo({ model, credit, rollout: 4, batch: 2, epochs: 1, sequence: 2 })),
  '`dqn`': (model, credit) => act(tg.dqn({ model, credit, ...replay })),
  '`ddpg`': (model, credit) => act(tg.ddpg({ model, credit, ...replay }), { low: [-1], high: [1] }),
  '`dau`': (model, credit) => act(tg.dau({ model, credit, ...replay })),
  '`actorCritic`': (model, credit) =>
    act(tg.actorCritic({ model, credit, sequence: 2, lookahead: 1, replayed: 1 })),
};

/** The reason for a refusal, without the names that differ from case to case. */
function reasonOf(run: () => void): string | undefined {
  try {
    run();
  } catch (error) {
    if (!(error instanceof tg.ConfigError || error instanceof tg.BackendError)) throw error;
    return error.message
      .replace(/^new \w+\(\): /, '')
      .replace(/^(This )?\w+\(\)(?= has a gradient| is refused)/, 'The rule')
      .replace(/^\w+\(\): /, '')
      .replace(/^\w+\(\)(?= takes no model)/, 'The agent')
      .replace(/^backend "cuda"/i, 'The CUDA back end')
      .replace(/\w+\(\)/g, '`$&`')
      .replace(/\. Use .*$/, '.');
  }
}

/** The names of the variants in `everyRule`, as a user would write them. */
const VARIANTS: Record<string, string> = {
  'uoro, memory and rank': 'uoro({ memory })',
  'masterUser, meta': 'masterUser({ readoutRate })',
  'tbptt, sliding': 'tbptt({ sliding: true })',
};
const nameOf = (rule: string) => `\`${VARIANTS[rule] ?? (rule.includes('(') ? rule : `${rule}()`)}\``;

/** A class's rows of the table: one for each group of models that run under the same rules. */
function rowsOf(names: string[], [backend, ...entries]: string[]) {
  return [...new Set(entries)].map((entry, row) => {
    const models = Object.keys(MODELS).filter((_, i) => entries[i] === entry);
    const others = Object.keys(MODELS).filter((model) => !models.includes(model));
    const which =
      others.length === 0 ? 'any' : others.length === 1 ? `any but a ${others}` : models.join('; ');
    return `| ${row === 0 ? `${names.join(', ')} | ${backend}` : ' | '} | ${which} | ${entry} |`;
  });
}

// Without the emulated device the table would lack its CUDA rows.
test.skipIf(!emulated)('the table of combinations in the docs is what runs', async () => {
  const reasons: string[] = [];
  const rows = new Map<string, string[]>();
  for (const [name, run] of Object.entries(CLASSES)) {
    for (const backend of run.length > 2 ? ['cpu', 'cuda'] : ['cpu']) {
      const entries = Object.values(MODELS).map((models) => {
        const refused = new Map<number, string[]>();
        for (const [rule, credit] of Object.entries(everyRule)) {
          const found = new Set(models.map((model) => reasonOf(() => run(model, credit, backend))));
          expect(found.size, `${name}, ${rule}`).toBe(1);
          const [reason] = found;
          if (reason === undefined) continue;
          if (!reasons.includes(reason)) reasons.push(reason);
          const note = reasons.indexOf(reason) + 1;
          refused.set(note, [...(refused.get(note) ?? []), nameOf(rule)]);
        }
        if (refused.size === 0) return 'all';
        if ([...refused.values()].flat().length === Object.keys(everyRule).length)
          return `none [${[...refused.keys()].join(', ')}]`;
        return `all but ${[...refused].map(([note, rules]) => `${rules.join(', ')} [${note}]`).join('; ')}`;
      });
      const key = [backend.toUpperCase(), ...entries].join(' | ');
      rows.set(key, [...(rows.get(key) ?? []), name]);
    }
  }
  const table = [
    '| Class | Back end | Model | Credit rules that run |',
    '| --- | --- | --- | --- |',
    ...[...rows].flatMap(([key, names]) => rowsOf(names, key.split(' | '))),
    '',
    ...reasons.map((reason, i) => `${i + 1}. ${reason[0].toUpperCase()}${reason.slice(1)}`),
  ].join('\n');
  const path = join(root, 'docs', 'combinations.md');
  const page = readFileSync(path, 'utf8').replace(
    /(<!-- table -->\n)[^]*(<!-- \/table -->)/,
    (_, open, close) => `${open}\n${table}\n\n${close}`,
  );
  // `vitest run -u` rewrites the page.
  await expect(await format(page, { ...(await resolveConfig(path)), filepath: path })).toMatchFileSnapshot(
    path,
  );
});
