import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runTraining } from '../../lib/agents/job.js';
import { ConfigError, sweep } from '../../lib/index.js';
import { execute } from '../../lib/sweep/execute.js';
import { loadDefinition } from '../../lib/sweep/source.js';
import type { RunConfig } from '../../lib/sweep/types.js';
import { scratch } from '../support/index.js';

/** One run, on a clock that gains `tick` milliseconds each time it is read. */
async function runOnce(name: string, config: RunConfig, tick: number, saved?: Uint8Array) {
  const { run } = await loadDefinition({ run: name, fixed: config });
  let now = 0;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += tick));
  onTestFinished(() => clock.mockRestore());
  const checkpoints: Uint8Array[] = [];
  const link = {
    saved,
    save: async (bytes) => void checkpoints.push(bytes),
    point() {},
    notice: expect.unreachable,
  };
  return { outcome: { ...(await execute(run, { id: '', config, seed: 4 }, link)), seconds: 0 }, checkpoints };
}

const agent = { agent: 'qrc', env: 'cart-pole', steps: 1000, episodes: 3, 'exploration.steps': 500 };

test.each([
  ['agent', agent, 110],
  ['task', { task: 'anbn', steps: 2000, hidden: 4, credit: 'uoro' }, 5000],
])('a resumed %s run equals the unbroken one', async (name, config, tick) => {
  const whole = await runOnce(name, config, tick);
  expect(whole.outcome.status).toBe('done');
  const resumed = await runOnce(name, config, tick, whole.checkpoints[1]);
  expect(resumed.outcome).toEqual(whole.outcome);
  expect(resumed.checkpoints.length).toBeLessThan(whole.checkpoints.length);
});

test('an agent scores as it does in tracegrad train', async () => {
  const { meanReturn } = await runTraining({
    ...agent,
    seed: 4,
    agentOptions: { exploration: { steps: 500 } },
  });
  expect((await runOnce('agent', agent, 0)).outcome.metrics).toEqual({ meanReturn });
});

test('a sweep over a task finds the step size that learns', async () => {
  const definition = {
    run: 'task',
    fixed: { task: 'cycle', steps: 4000, hidden: 8 },
    grid: { rate: [1e-6, 0.02] },
  } as const;
  const { best } = await sweep<RunConfig>(definition, { out: scratch(), threads: 1 });
  expect(best.map(({ config }) => config.rate)).toEqual([0.02, 1e-6]);
  expect(best[0].mean).toBeLessThan(best[1].mean / 2);
});

test("a JSON sweep finds a user's environment beside it", async () => {
  const folder = join(scratch(), 'inner');
  mkdirSync(folder);
  writeFileSync(
    join(folder, 'world.mjs'),
    `export default ({ pay }) => ({ observations: 1, actions: { count: 2 }, reset: () => [0],
      step: () => ({ observation: [0], reward: pay, terminated: true, truncated: false }) });`,
  );
  const definition = {
    run: 'agent',
    fixed: { agent: 'qrc', env: 'world.mjs', steps: 20 },
    grid: { 'envOptions.pay': [1, 3] },
  };
  writeFileSync(join(folder, 'sweep.json'), JSON.stringify(definition));
  const { best } = await sweep(join(folder, 'sweep.json'), { out: folder, threads: 1 });
  expect(best.map(({ mean }) => mean)).toEqual([3, 1]);
});

test.each([
  [{ run: 'agent', fixed: { agent: 'qrc', steps: 1 } }, /needs "env"/],
  [{ run: 'agent', fixed: agent, grid: { lamda: [0.5] } }, /Did you mean "lambda"/],
  [{ run: 'task', fixed: { steps: 100 }, grid: { task: ['anbn', 'coppy'] } }, /Did you mean "copy"/],
  [{ run: 'task', fixed: { task: 'anbn', steps: 100, hiden: 3 } }, /Did you mean "hidden"/],
])('a mistake in built-in sweep %# is refused before any run', async (definition, message) => {
  await expect(loadDefinition(definition)).rejects.toThrow(ConfigError);
  await expect(loadDefinition(definition)).rejects.toThrow(message);
});
