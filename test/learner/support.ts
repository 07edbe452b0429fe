import * as tg from '../../lib/index.js';
import { Random } from '../../lib/core/random.js';

/** Every built-in cell. */
export function everyCell(inputs = 3, hidden = 5): Record<string, tg.CellConfig> {
  const size = { inputs, hidden };
  return {
    rnn: tg.rnn(size),
    leaky: tg.leaky(size),
    gated: tg.gated(size),
    gru: tg.gru(size),
    lstm: tg.lstm(size),
    rtu: tg.rtu(size),
    tarnn: tg.tarnn({ ...size, coupled: true }),
    columnar: tg.columnar({ inputs, columns: hidden, layers: [4, 3] }),
    'sparse lstm': tg.lstm({ ...size, sparsity: 0.65 }),
    'sparse tarnn': tg.tarnn({ ...size, sparsity: 0.65 }),
    'lateral columnar': tg.columnar({
      inputs,
      columns: hidden,
      layers: [4, 3],
      lateral: 0.3,
      residual: true,
    }),
    'GRU columnar': tg.columnar({ inputs, columns: hidden, layers: [4, 3], head: 'gru' }),
    'lateral GRU columnar': tg.columnar({ inputs, columns: hidden, layers: [3], lateral: 0.3, head: 'gru' }),
  };
}

type Size = { inputs?: number; hidden: number; sparsity?: number };

export const customCells = {
  gru: (size: Size) =>
    tg.customCell({
      ...size,
      gates: ['r', 'z', 'n'],
      state: { h: '(1 - sigmoid(z)) * tanh(n.input + sigmoid(r) * n.recurrent) + sigmoid(z) * h' },
    }),
  lstm: (size: Size) =>
    tg.customCell({
      ...size,
      gates: ['i', 'f', 'g', 'o'],
      state: { h: 'sigmoid(o) * tanh(next.c)', c: 'sigmoid(f) * c + sigmoid(i) * tanh(g)' },
    }),
};

/** Each has 3 inputs. */
export const everyStack = {
  deep: tg.stack({
    inputs: 3,
    layers: [
      tg.dense({ units: 7, activation: 'tanh' }),
      tg.gru({ hidden: 5 }),
      tg.layerNorm(),
      tg.residual([tg.lstm({ hidden: 5 })]),
    ],
  }),
  mixed: tg.stack({
    inputs: [3, 1, 1],
    layers: [
      tg.convolution({ channels: 2, kernel: 2, padding: 1, activation: 'tanh' }),
      tg.rtu({ hidden: 3 }),
      customCells.gru({ hidden: 6, sparsity: 0.5 }),
      tg.dense({ units: 4, activation: 'tanh' }),
    ],
  }),
  stateless: tg.stack({
    inputs: 3,
    layers: [
      tg.dense({ units: 5, activation: 'tanh' }),
      tg.residual([tg.layerNorm(), tg.dense({ units: 5 })]),
    ],
  }),
};

export const everyRule: Record<string, tg.CreditConfig> = {
  rtrl: tg.rtrl(),
  'snap(1)': tg.snap(1),
  'snap(2)': tg.snap(2),
  rflo: tg.rflo(),
  uoro: tg.uoro(),
  'uoro, memory and rank': tg.uoro({ memory: 3, rank: 2 }),
  masterUser: tg.masterUser(),
  'masterUser, meta': tg.masterUser({ readoutRate: 0.01 }),
  tbptt: tg.tbptt({ window: 5 }),
  'tbptt, sliding': tg.tbptt({ window: 3, sliding: true }),
  artbp: tg.artbp({ meanLength: 3, alpha: 4 }),
  fpp: tg.fpp({ window: 2, buffer: 7, samples: 2, updates: 2 }),
  frozen: tg.frozen(),
};

export function numbers(seed: number, length: number, bound = 1) {
  const random = new Random(seed, 'test');
  return Array.from({ length }, () => Math.fround(random.uniform(-bound, bound)));
}

export function stream(steps: number, inputs: number, outputs: number, seed = 0) {
  return {
    xs: Array.from({ length: steps }, (_, t) => numbers(1000 * seed + 2 * t, inputs)),
    ys: Array.from({ length: steps }, (_, t) => numbers(1000 * seed + 2 * t + 1, outputs)),
  };
}

export function flatten(parameters: Record<string, ArrayLike<number>>) {
  return Object.values(parameters).flatMap((values) => Array.from(values));
}

/** A learner whose weights stay put, so that `takeGradient` gives the sum over its steps. */
export function held(config: Partial<tg.LearnerOptions>) {
  return new tg.Learner({
    readout: { outputs: 2 },
    optimizer: tg.sgd({ rate: 1 }),
    updateEvery: 1e9,
    ...config,
  });
}

/** For the generic checks: two outputs that follow from 3 inputs, or from a symbol, in each of `streams` streams. */
export function lessonOf({ batch: streams = 1, cell, readout }: Partial<tg.LearnerOptions>) {
  const data = (seed: number, steps: number) => {
    const { xs } = stream(steps, 3 * streams, 0, seed);
    const firsts = xs.map((x) =>
      x.filter((_, i) => i % 3 === 0).map((value) => (cell?.symbols ? Number(value > 0) : value)),
    );
    const answers = firsts.map((row) => row.flatMap((value) => [1 + value, -0.5]));
    const labels = firsts.map((row) => row.map((value) => Number(value > 0.5)));
    return {
      xs: cell?.symbols ? firsts : xs,
      ys: readout?.loss === 'crossEntropy' ? labels.flat() : answers,
      answers:
        readout?.loss === 'crossEntropy'
          ? labels.flat().flatMap((label) => [1 - label, label])
          : answers.flat(),
    };
  };
  const [seen, unseen] = [data(1, 150), data(2, 10)];
  const lossOf = (predictions: ArrayLike<number>) =>
    unseen.answers.reduce((sum, answer, i) => sum + (predictions[i] - answer) ** 2, 0);
  return {
    seen,
    unseen,
    lossOf,
    // In episodes, because the state of a residual cell grows without bound along an endless stream.
    teach(learner: tg.Learner) {
      for (let from = 0; from < seen.xs.length; from += 10) {
        learner.run(seen.xs.slice(from, from + 10), seen.ys.slice(from, from + 10));
        learner.reset();
      }
    },
    loss: (learner: tg.Learner) => lossOf(learner.run(unseen.xs).predictions),
  };
}
