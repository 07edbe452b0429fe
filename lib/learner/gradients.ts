/** Gradients of a stream's summed loss with the weights held, and how far estimates lie from the exact one. */
import { clamp } from '../core/numbers.js';
import { Random } from '../core/random.js';
import type { Vector } from '../core/vectors.js';
import type { CreditConfig } from '../credit/index.js';
import { sgd } from '../models/optimizers.js';
import type { LearnerConfig } from './config.js';
import { Learner } from './learner.js';
import type { LoopState } from './loop.js';

/** A model without a way to learn, and the weights to give it in place of its seed's. */
export interface Subject extends Pick<LearnerConfig, 'cell' | 'readout' | 'seed'> {
  parameters?: Record<string, Vector>;
}

export interface Agreement {
  cosine: number;
  signAgreement: number;
  bias: number;
  biasError: number;
  variance: number;
}

/** Runs `use` on a learner, and frees it. */
export function using<Result>(learner: Learner, use: (learner: Learner) => Result): Result {
  try {
    return use(learner);
  } finally {
    learner.dispose();
  }
}

export function learnerOf(
  { cell, readout, seed, parameters }: Subject,
  learning: Omit<LearnerConfig, keyof Subject>,
): Learner {
  const learner = new Learner({ cell, readout, seed, ...learning });
  try {
    if (parameters !== undefined) learner.setParameters(parameters);
  } catch (error) {
    learner.dispose();
    throw error;
  }
  return learner;
}

/** A learner that sums its gradients and never applies them. */
export function heldLearner(subject: Subject, credit: CreditConfig): Learner {
  return learnerOf(subject, { credit, optimizer: sgd({ rate: 0 }), updateEvery: Number.MAX_SAFE_INTEGER });
}

export function isCellParameter(name: string): boolean {
  return !name.startsWith('readout.');
}

/** Takes out the cell's gradient, end to end. The readout's needs no credit rule, and would flatter every one. */
export function takeCellGradient(learner: Learner): Float32Array {
  const parts = Object.entries(learner.takeGradient()).filter(([name]) => isCellParameter(name));
  const flat = new Float32Array(parts.reduce((total, [, { length }]) => total + length, 0));
  let end = 0;
  for (const [, values] of parts) flat.set(values, (end += values.length) - values.length);
  return flat;
}

/** A rule's estimates from `repeats` passes. All start from the same learner, and differ only in its random draws. */
export function* estimates(
  subject: Subject,
  credit: CreditConfig,
  repeats: number,
  feed: (learner: Learner) => void,
): Generator<Float32Array> {
  const pass = (learner: Learner): Float32Array => {
    feed(learner);
    return takeCellGradient(learner);
  };
  if (repeats === 1) return yield using(heldLearner(subject, credit), pass);
  const { content, tensors } = using(heldLearner(subject, credit), (learner) => learner.snapshot());
  const start = content as { loop: LoopState };
  for (let repeat = 0; repeat < repeats; repeat++) {
    const loop = { ...start.loop, random: new Random(subject.seed ?? 0, `repeat ${repeat}`).state };
    yield using(Learner.restore({ content: { ...start, loop }, tensors }), pass);
  }
}

/** The fields are those of `RuleAudit`. `exact` must not be zero. */
export function agreement(exact: Float32Array, samples: Iterable<Float32Array>): Agreement {
  const exactSquare = exact.reduce((total, g) => total + g * g, 0);
  const signed = exact.reduce((total, g) => total + Number(g !== 0), 0);
  const mean = new Float64Array(exact.length);
  let [count, cosines, agreeing, spread] = [0, 0, 0, 0];
  for (const sample of samples) {
    count++;
    let [dot, square] = [0, 0];
    for (let i = 0; i < exact.length; i++) {
      dot += sample[i] * exact[i];
      square += sample[i] * sample[i];
      if (sample[i] * exact[i] > 0) agreeing++;
      // Welford's update of the mean and of the summed squares around it.
      const gap = sample[i] - mean[i];
      mean[i] += gap / count;
      spread += gap * (sample[i] - mean[i]);
    }
    if (square > 0) cosines += clamp(dot / Math.sqrt(square * exactSquare), -1, 1);
  }
  const variance = count > 1 ? spread / (count - 1) / exactSquare : 0;
  const missSquare = mean.reduce((total, m, i) => total + (m - exact[i]) ** 2, 0) / exactSquare;
  return {
    cosine: cosines / count,
    signAgreement: agreeing / count / signed,
    // The mean of N samples misses by bias² + variance/N on average.
    bias: Math.sqrt(Math.max(0, missSquare - variance / count)),
    biasError: Math.sqrt(variance / count),
    variance,
  };
}
