/** The back end through the public API: on a device where there is one, and otherwise on the emulation. */
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import * as tg from '../../lib/index.js';
import { openCudaAddon } from '../../lib/native/cuda-addon.js';
import oracles from '../fixtures/gradients.json';
import { lessonOf } from '../learner/support.js';
import { genericChecks } from '../support/generic-checks.js';
import { relativeError, scratch } from '../support/index.js';
import { wave } from './support.js';

// The wider kernel sets only estimate the root in Adam's step.
vi.stubEnv('TRACEGRAD_ISA', 'baseline');

vi.mock('../../lib/native/cuda-addon.js', async (original) => {
  const { emulated, onDevice } = await import('./support.js');
  const addon =
    onDevice((await original<{ openCudaAddon: typeof openCudaAddon }>()).openCudaAddon) ?? emulated;
  return { openCudaAddon: () => addon };
});

const sizes = { inputs: 3, hidden: 9 };
const base: tg.LearnerConfig = {
  cell: tg.gru(sizes),
  readout: { outputs: 2 },
  credit: tg.snap(1),
  optimizer: tg.adam({ rate: 0.01, epsilon: 1e-3 }),
  seed: 3,
};
const onCuda = (config: Partial<tg.LearnerConfig>) => new tg.Learner({ ...base, ...config, backend: 'cuda' });
const stacked = (...layers: tg.LayerConfig[]) => ({
  cell: undefined,
  model: tg.stack({ inputs: 3, layers }),
});

const input = ({ batch = 1 }: { batch?: number }, t: number) => wave(3 * batch, t);
const target = ({ batch = 1 }: { batch?: number }, t: number) => wave(2 * batch, t - 2);

describe.skipIf(openCudaAddon() === undefined)('backend "cuda"', () => {
  describe.each(oracles)('$cell under $loss, against JAX', (oracle) => {
    const { inputs, hidden, outputs, window } = oracle.sizes;
    test.each([
      ['rtrl', tg.rtrl(), oracle.gradients.exact],
      ['BPTT over the whole stream', tg.tbptt({ window: 8 }), oracle.gradients.exact],
      ['tbptt', tg.tbptt({ window }), oracle.gradients.tbptt],
      ['snap(1)', tg.snap(1), oracle.gradients.snap1],
    ])('%s', (_, credit, expected) => {
      const learner = onCuda({
        cell: tg[oracle.cell as 'rnn']({ inputs, hidden }),
        readout: { outputs, loss: oracle.loss as tg.Loss },
        credit,
        optimizer: tg.sgd({ rate: 1 }),
        updateEvery: 8,
      });
      learner.setParameters(oracle.parameters);
      const { predictions } = learner.run(oracle.inputs, oracle.targets);
      expect(relativeError(predictions, oracle.predictions.flat())).toBeLessThan(1e-5);
      const moved = learner.parameters();
      for (const [name, before] of Object.entries(oracle.parameters)) {
        const gradient = before.map((value, i) => value - moved[name][i]);
        expect(relativeError(gradient, expected[name as 'bias_ih']), name).toBeLessThan(1e-4);
      }
    });
  });

  const columns = { inputs: 3, columns: 4, layers: [5, 3], activation: 'tanh' } as const;
  const deep = stacked(
    tg.dense({ units: 6, activation: 'tanh' }),
    tg.gru({ hidden: 5 }),
    tg.rtu({ hidden: 3 }),
    tg.lstm({ hidden: 4 }),
    tg.dense({ units: 5 }),
  );
  test.each<[string, Partial<tg.LearnerConfig>]>([
    ['gru, snap(1)', {}],
    [
      'lstm, tbptt, a batch',
      { cell: tg.lstm({ inputs: 3, hidden: 20 }), credit: tg.tbptt({ window: 5 }), batch: 17 },
    ],
    ['gated, artbp', { cell: tg.gated(sizes), credit: tg.artbp({ meanLength: 4 }), batch: 2 }],
    ['lstm, rtrl', { cell: tg.lstm(sizes), credit: tg.rtrl(), updateEvery: 3 }],
    [
      'wide rnn, tbptt, obgd',
      { cell: tg.rnn({ inputs: 3, hidden: 70 }), credit: tg.tbptt({ window: 4 }), optimizer: tg.obgd() },
    ],
    ['sparse lstm, snap(2)', { cell: tg.lstm({ ...sizes, sparsity: 0.7 }), credit: tg.snap(2), batch: 2 }],
    ['sparse gru, rtrl', { cell: tg.gru({ ...sizes, sparsity: 0.75 }), credit: tg.rtrl() }],
    [
      'leaky, rflo',
      { cell: tg.leaky(sizes), credit: tg.rflo(), readout: { outputs: 2, layers: [4], activation: 'tanh' } },
    ],
    ['rtu, a readout without a bias', { cell: tg.rtu(sizes), readout: { outputs: 2, bias: false } }],
    [
      'a cell followed by dense layers',
      stacked(tg.lstm({ hidden: 9 }), tg.dense({ units: 7, activation: 'tanh' }), tg.dense({ units: 5 })),
    ],
    [
      'a cell followed by a dense layer, tbptt',
      {
        ...stacked(tg.gru({ hidden: 9 }), tg.dense({ units: 7, activation: 'relu' })),
        credit: tg.tbptt({ window: 5 }),
        batch: 2,
      },
    ],
    ['a deep stack, snap(1)', deep],
    ['a deep stack, rtrl', { ...deep, credit: tg.rtrl() }],
    ['a deep stack, tbptt', { ...deep, credit: tg.tbptt({ window: 5 }), batch: 2 }],
    ['a deep stack, frozen', { ...deep, credit: tg.frozen() }],
    [
      'dense layers alone',
      { ...stacked(tg.dense({ units: 7, activation: 'tanh' })), credit: undefined, batch: 2 },
    ],
    ['rtu, frozen', { cell: tg.rtu(sizes), credit: tg.frozen() }],
    ['columns, masterUser', { cell: tg.columnar(columns), credit: tg.masterUser({ readoutRate: 0.02 }) }],
    [
      'lateral columns, tbptt',
      { cell: tg.columnar({ ...columns, lateral: 0.3 }), credit: tg.tbptt({ window: 5 }) },
    ],
  ])('a checkpoint moves to the device and back: %s', async (_, changes) => {
    const config = { ...base, ...changes };
    const path = join(scratch(), 'checkpoint.safetensors');
    const stayed = new tg.Learner(config);
    let moved = new tg.Learner(config);
    for (let t = 0; t < 24; t++) {
      expect(relativeError(moved.step(input(config, t)), stayed.step(input(config, t)))).toBeLessThan(1e-4);
      // Between a step and its target, and inside a window.
      if (t === 6 || t === 17) {
        await moved.save(path);
        moved = await tg.Learner.load(path, { backend: t === 6 ? 'cuda' : 'cpu' });
      }
      expect(moved.learn(target(config, t))).toBeCloseTo(stayed.learn(target(config, t)), 4);
    }
    for (const [name, values] of Object.entries(stayed.parameters()))
      expect(relativeError(moved.parameters()[name], values), name).toBeLessThan(1e-4);
  });

  test('a fleet moves to the device and back', async () => {
    const size = 40;
    const path = join(scratch(), 'fleet.safetensors');
    const stayed = new tg.Fleet({ ...base, size });
    let moved = new tg.Fleet({ ...base, size });
    const finite = (values: Float32Array) => values.map((value) => (Number.isNaN(value) ? 9 : value));
    for (let t = 0; t < 12; t++) {
      const [x, y] = [input({ batch: size }, t), target({ batch: size }, t)];
      const [steps, learns] = [5, 3].map((period) => ({
        active: Array.from({ length: size }, (_, i) => (i + t) % period > 0),
      }));
      const [actual, expected] = [moved, stayed].map((fleet) => finite(fleet.step(x, steps).predictions));
      expect(relativeError(actual, expected)).toBeLessThan(1e-5);
      if (t === 2 || t === 9) {
        await moved.save(path);
        moved = await tg.Fleet.load(path, { backend: t === 2 ? 'cuda' : 'cpu' });
      }
      for (const fleet of [moved, stayed]) {
        fleet.learn(y, learns);
        if (t === 5) fleet.reset(33);
        if (t === 7) fleet.put(1, fleet.take(38));
      }
    }
    const [actual, expected] = [moved, stayed].map((fleet) => fleet.take(1).parameters().weight_hh);
    expect(relativeError(actual, expected)).toBeLessThan(1e-5);
  });

  const windowed = { credit: tg.tbptt({ window: 5 }), batch: 2 };
  genericChecks('a learner', {
    create: (seed) => onCuda({ ...windowed, seed }),
    load: (path) => tg.Learner.load(path),
    feed: (learner, t) => [learner.step(input(windowed, t)), learner.learn(target(windowed, t))],
    refusals: [(learner) => learner.step([1, 2]), (learner) => learner.step([0, 0, NaN, 0, 0, 0])],
    lesson: lessonOf(windowed),
  });

  test('runAsync equals run', async () => {
    const [inputs, targets] = [input({ batch: 20 }, 0), target({ batch: 20 }, 0)];
    expect(await onCuda({}).runAsync(inputs, targets)).toEqual(onCuda({}).run(inputs, targets));
  });

  test('divergence is reported, and new weights revive the learner', () => {
    const learner = onCuda({ optimizer: tg.sgd({ rate: 1e30 }) });
    const first = learner.parameters();
    const prediction = learner.step([1, 1, 1]);
    expect(() => learner.learn([1e30, 1e30])).toThrow(tg.DivergenceError);
    learner.setParameters(first);
    expect(learner.step([1, 1, 1])).toEqual(prediction);
  });

  test.each<[string, Partial<tg.LearnerConfig>]>([
    ['tarnn()', { cell: tg.tarnn({ inputs: 3, hidden: 4 }) }],
    ['a column with a GRU head', { cell: tg.columnar({ inputs: 3, columns: 2, layers: [2], head: 'gru' }) }],
    ['customCell()', { cell: tg.customCell({ ...sizes, gates: ['a'], state: { h: 'tanh(a)' } }) }],
    ['residual()', stacked(tg.residual([tg.gru({ hidden: 3 })]))],
    ['layerNorm()', stacked(tg.gru({ hidden: 4 }), tg.layerNorm())],
    ['uoro()', { credit: tg.uoro() }],
    ['fpp()', { credit: tg.fpp({ window: 4 }) }],
    ['sliding tbptt()', { credit: tg.tbptt({ window: 4, sliding: true }) }],
    ['pruning', { pruning: { sparsity: 0.5, end: 10 } }],
  ])('%s is refused, with the way out', (part, config) => {
    for (const build of [
      () => onCuda(config),
      () => new tg.Fleet({ ...base, ...config, size: 2, backend: 'cuda' }),
    ]) {
      expect(build).toThrow(tg.BackendError);
      expect(build).toThrow(part);
      expect(build).toThrow('Use backend "cpu"');
    }
  });
});
