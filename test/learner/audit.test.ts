import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../lib/core/random.js';
import { agreement } from '../../lib/learner/gradients.js';
import {
  audit,
  columnar,
  fpp,
  frozen,
  gru,
  Learner,
  lstm,
  masterUser,
  rnn,
  rtrl,
  snap,
  tbptt,
  uoro,
} from '../../lib/learner/index.js';
import { cellNamed, nameOfRule, optimizerNamed, ruleNamed } from '../../lib/learner/names.js';
import { sgd } from '../../lib/models/optimizers.js';
import { relativeError, scratch, tracegrad } from '../support/index.js';

const random = new Random(1);
const inputs = Array.from({ length: 12 }, () => [random.normal(), random.normal()]);
const targets = inputs.map((_, t) => (t % 3 === 0 ? null : [random.normal()]));
const stream = { cell: gru({ inputs: 2, hidden: 4 }), readout: { outputs: 1 }, inputs, targets };

test('on h ← a·h + w·x, the measures equal their closed forms', () => {
  // With a = ½, w = 1 and x = 1, 1: h = 1, 1.5. By (w, a, b, b), ∂h₂ is (1.5, 1, 1.5, 1.5), and (1, 1, 1, 1) in one step.
  const parameters = {
    weight_ih: [1],
    weight_hh: [0.5],
    bias_ih: [0],
    bias_hh: [0],
    'readout.weight': [1],
    'readout.bias': [0],
  };
  const result = audit({
    cell: rnn({ inputs: 1, hidden: 1, activation: 'identity' }),
    readout: { outputs: 1 },
    inputs: [[1], [1]],
    targets: [null, [0.5]],
    rules: [rtrl(), tbptt({ window: 1 }), frozen()],
    parameters,
    influence: true,
  });
  const norm = Math.sqrt(7.75);
  expect(result.gradientNorm).toBeCloseTo(norm, 6);
  const [exact, short, none] = result.rules;
  expect(exact).toMatchObject({ cosine: 1, signAgreement: 1, bias: 0, variance: 0 });
  expect(short.cosine).toBeCloseTo(5.5 / (2 * norm), 6);
  expect(short.bias).toBeCloseTo(Math.sqrt(0.75) / norm, 6);
  expect(none).toMatchObject({ cosine: 0, signAgreement: 0, bias: 1 });
  expect(result.influence).toEqual({ rows: 1, columns: 1, values: [5.5] });
  expect(exact.microseconds).toBeGreaterThan(0);
});

test('the bias of noisy estimates is corrected for their variance', () => {
  const samples = [Float32Array.of(5, 1), Float32Array.of(5, -1)];
  // The mean misses (2, 0) by 3, and the sample variance is 2.
  const { bias, biasError, variance } = agreement(Float32Array.of(2, 0), samples);
  expect([bias, biasError, variance]).toEqual([Math.sqrt(9 - 1) / 2, 0.5, 0.5]);
});

test('on a sparse cell UORO shows variance and no bias, and a short window the reverse', () => {
  const cell = gru({ inputs: 2, hidden: 6, sparsity: 0.5 });
  const rules = [uoro(), uoro({ rank: 4 }), tbptt({ window: 1 }), fpp({ window: 2 })];
  const [one, four, window, replay] = audit({ ...stream, cell, rules, repeats: 300, seed: 3 }).rules;
  expect(one.bias).toBeLessThan(2 * one.biasError);
  expect(one.variance / four.variance).toBeGreaterThan(3);
  expect(window.variance).toBe(0);
  expect(window.bias).toBeGreaterThan(4 * one.biasError);
  expect(replay.variance).toBeGreaterThan(0);
});

test('the influence map equals finite differences of the last state', () => {
  const cell = lstm({ inputs: 2, hidden: 3 });
  const learner = new Learner({
    cell,
    readout: { outputs: 1 },
    credit: frozen(),
    optimizer: sgd({ rate: 0 }),
  });
  const expected = new Array(9).fill(0);
  for (const [name, values] of Object.entries(learner.parameters())) {
    if (name.startsWith('readout')) continue;
    const stateAt = (i: number, change: number) => {
      learner.setParameters({ [name]: values.with(i, values[i] + change) });
      learner.reset();
      learner.run(inputs);
      return learner.state();
    };
    values.forEach((_, i) => {
      const [up, down] = [stateAt(i, 0.01), stateAt(i, -0.01)];
      const unit = Math.floor(i / (values.length / 12)) % 3;
      for (let row = 0; row < 3; row++) expected[3 * row + unit] += Math.abs(up[row] - down[row]) / 0.02;
    });
    learner.setParameters({ [name]: values });
  }
  const { influence } = audit({ ...stream, cell, rules: [snap(1)], influence: true });
  expect(relativeError(influence!.values, expected)).toBeLessThan(1e-3);
});

test('columns without lateral connections influence only themselves', () => {
  const cell = columnar({ inputs: 2, columns: 3, layers: [4, 2] });
  const { influence, rules, skipped } = audit({
    ...stream,
    cell,
    rules: [masterUser(), masterUser({ readoutRate: 0.1 })],
    influence: true,
  });
  expect(influence!.values.map(Math.sign)).toEqual([1, 0, 0, 0, 1, 0, 0, 0, 1]);
  expect(rules[0].bias).toBeLessThan(1e-5);
  expect(skipped).toMatchObject([
    { name: 'masterUser:readoutRate=0.1', reason: expect.stringMatching(/holds the weights/) },
  ]);
});

test('bad input is refused', () => {
  expect(() => audit({ ...stream, targets: targets.map(() => null) })).toThrow(/no step with a target/);
  expect(() => audit({ ...stream, inputs: inputs.with(5, [1]) })).toThrow(/inputs\[5\]: expected 2/);
  expect(() => audit({ ...stream, parameters: { 'readout.weight': [0, 0, 0, 0] } })).toThrow(/is zero/);
  expect(() => audit({ ...stream, repeat: 3 } as never)).toThrow(/Did you mean "repeats"/);
});

test('a rule survives being written as text', () => {
  const size = fc.integer({ min: 1, max: 50 });
  const rule = fc.oneof(
    size.map(snap),
    fc.record({ memory: size, rank: size }).map(uoro),
    fc.record({ window: size, sliding: fc.boolean() }).map(tbptt),
    fc.record({ window: size, penalty: size }).map(fpp),
  );
  fc.assert(
    fc.property(rule, (config) => void expect(ruleNamed(nameOfRule(config))).toEqual(config)),
    { seed: 1 },
  );
  expect(ruleNamed('master-user')).toEqual(masterUser());
  expect(cellNamed('columnar:layers=[3,2]', { inputs: 1, hidden: 5 })).toEqual(
    columnar({ inputs: 1, columns: 5, layers: [3, 2] }),
  );
  expect(optimizerNamed('sgd:schedule={"kind":"inverse","scale":1}', { rate: 1 }).schedule).toEqual({
    kind: 'inverse',
    scale: 1,
  });
  expect(() => ruleNamed('rtrl:3')).toThrow(/key=value/);
});

test('the command audits a file of steps as the function does, and names a bad line', () => {
  const file = join(scratch(), 'steps.jsonl');
  const lines = inputs.map((x, t) => JSON.stringify({ x, y: targets[t] }));
  writeFileSync(file, lines.join('\n'));
  const { stdout } = tracegrad(['audit', file, '--hidden', '4', '--rules', 'snap:1', '--json']);
  expect(JSON.parse(stdout).rules[0].cosine).toBe(audit({ ...stream, rules: [snap(1)] }).rules[0].cosine);

  const bad = tracegrad(['audit', '-'], { input: lines.with(2, '{"x": [1, 2], "y": 0.5}').join('\n') });
  expect([bad.status, bad.stdout]).toEqual([2, '']);
  expect(bad.stderr).toMatch(/line 3: y/);
});
