/** Made streams with something to learn, and sessions that feed them through the public API. */
import { adam, type CellConfig, type CreditConfig, Learner } from 'tracegrad';
import { Random } from '../lib/core/random.js';
import type { Session } from './workload.js';

/** The optimizer of every peer workload. */
export const optimizer = adam({ rate: 1e-3 });

/** Normal inputs for `members` streams side by side; a target mixes the first input now with the second a step ago. */
export function regression(
  length: number,
  inputs: number,
  members = 1,
): { xs: Float32Array[]; ys: Float32Array[] } {
  const random = new Random(0, 'bench');
  const xs = Array.from({ length }, () =>
    Float32Array.from({ length: members * inputs }, () => random.normal()),
  );
  const target = (t: number, at: number): number => 0.5 * (xs[t][at] + xs[(t + length - 1) % length][at + 1]);
  return {
    xs,
    ys: xs.map((_, t) => Float32Array.from({ length: members }, (_, member) => target(t, member * inputs))),
  };
}

export interface LiveSession extends Session {
  learner: Learner;
}

/** One observation in, one prediction out, and an Adam step. */
export function liveSession(cell: CellConfig, credit: CreditConfig, threads = 1): LiveSession {
  const learner = new Learner({ cell, readout: { outputs: 1 }, credit, optimizer, threads, seed: 1 });
  const length = 512;
  const { xs, ys } = regression(length, cell.inputs);
  const prediction = new Float32Array(1);
  let t = 0;
  return {
    learner,
    run(steps) {
      for (let i = 0; i < steps; i++, t = (t + 1) % length) {
        learner.step(xs[t], prediction);
        learner.learn(ys[t]);
      }
    },
    error: () => xs.slice(0, 100).reduce((total, x, i) => total + (learner.step(x)[0] - ys[i][0]) ** 2, 0),
    dispose: () => learner.dispose(),
  };
}
