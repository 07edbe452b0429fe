import * as tg from '../../lib/index.js';
import { Random } from '../../lib/core/random.js';

/** Every cell, by the name that it has in the docs' table. */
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
  };
}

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
export function held(config: Partial<tg.LearnerConfig> & Pick<tg.LearnerConfig, 'cell' | 'credit'>) {
  return new tg.Learner({
    readout: { outputs: 2 },
    optimizer: tg.sgd({ rate: 1 }),
    updateEvery: 1e9,
    ...config,
  });
}
