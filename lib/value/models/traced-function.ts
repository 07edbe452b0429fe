/** What a rule sees of a model: values, gradients, a trace, and one fused update. */
import type { Snapshot } from '../../io/checkpoint.js';
import type { Observation } from '../observations.js';

/**
 * With g and g′ the gradients last taken by `gradient` and `nextGradient`: z ← keep·z + add·g, and then the
 * optimizer moves w along trace·z + here·g + next·g′ − shrink·w.
 */
export class Move {
  keep = 0;
  add = 0;
  trace = 0;
  here = 0;
  next = 0;
  shrink = 0;
  /** The δ in ObGD's bound. */
  error = 0;
}

/** A piece of a learner's state. */
export interface Part {
  snapshot(): Snapshot;
  restore(snapshot: Snapshot): void;
  dispose?(): void;
}

/** The function as users see it. The arrays of outputs are borrowed until the next call. */
export interface Estimate {
  /** The outputs at the present observation. */
  values(): Float32Array;
  /** The outputs if `observation` came next. Nothing changes. */
  peek(observation: Observation): Float32Array;
  parameters(): Record<string, Float32Array>;
  setParameters(named: unknown): void;
}

export interface TracedFunction extends Estimate, Part {
  /** Of a linear function, as of the last `values()`: z·x and z·w. */
  readonly traceFeatures: number;
  readonly traceWeights: number;
  /** Clears the trace and any recurrent state, and moves to `observation`. */
  start(observation: Observation): void;
  /** Makes `observation` the present one. Only a feed-forward function can go back to an old one. */
  moveTo(observation: Observation): void;
  /** g ← the gradient of one output at the present observation. */
  gradient(output: number): void;
  /** g′ ← the same. */
  nextGradient(output: number): void;
  /** z ← keep·z + add·g */
  accumulate(keep: number, add: number): void;
  clearTrace(): void;
  /** Returns whether the weights stayed finite. */
  update(move: Move, rate: number): boolean;
}
