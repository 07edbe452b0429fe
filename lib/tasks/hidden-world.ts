import type { GvfQuestion } from '../value/gvfn/questions.js';
import type { GvfTransition } from '../value/gvfn/transition.js';

/** A partly observed world that a fixed behaviour walks through, with questions whose answers are known. */
export interface HiddenWorld {
  readonly actions: number;
  /** What is seen now. The array is reused. */
  readonly observation: Float32Array;
  /** The questions on which a learner is judged. */
  readonly targets: GvfQuestion[];
  /** The true answer to one of them, now. */
  answer(target: number): number;
  /** Takes the behaviour's next action. */
  step(): GvfTransition;
}
