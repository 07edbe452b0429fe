import type { Tensors } from '../../io/safetensors.js';
import type { Experience, Overrides } from './question-set.js';

/** How the questions train a recurrence, and where their answers are read. */
export interface StateRule {
  /** The predictions at the latest step. The array is the rule's own. */
  predictions(): Float32Array;
  /** Adds to `gradient` what the latest transition asks of the recurrence's weights, for descent. */
  learn(experience: Experience, given: Overrides, gradient: Float32Array): void;
  /** The next transition does not follow the last one that was learned from. */
  interrupt?(): void;
  snapshot?(): Tensors;
  restore?(tensors: Tensors): void;
}
