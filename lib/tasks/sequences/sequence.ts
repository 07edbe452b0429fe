/** Supervised tasks: sources of sequences with a target at some or all of their steps. */
import type { Random } from '../../core/random.js';
import type { ReadoutConfig } from '../../models/readout.js';

export interface Sequence {
  /** [length][inputs], or [length] symbols. */
  inputs: Float32Array;
  /** [length]: a class or a number, and NaN at a step without a target. */
  targets: Float32Array;
}

export interface SequenceTask {
  /** The options that a cell needs for it. */
  input: { inputs: number; symbols?: boolean };
  readout: ReadoutConfig;
  length: number;
  draw(random: Random): Sequence;
}

export function classes(outputs: number): ReadoutConfig {
  return { outputs, loss: 'crossEntropy' };
}

/** Targets with only one, at the last step. */
export function finalTarget(length: number, target: number): Float32Array {
  return new Float32Array(length).fill(NaN).fill(target, -1);
}

/** Predicting each symbol from those before it. `text` returns at least `count` symbols. */
export function nextSymbol(
  alphabet: number,
  length: number,
  text: (random: Random, count: number) => ArrayLike<number>,
): SequenceTask {
  return {
    input: { inputs: alphabet, symbols: true },
    readout: classes(alphabet),
    length,
    draw(random) {
      const symbols = new Float32Array(text(random, length + 1));
      return { inputs: symbols.subarray(0, length), targets: symbols.subarray(1, length + 1) };
    },
  };
}

/** A new sequence in the form that `Learner.run` and `audit` take. */
export function drawBlock(
  task: SequenceTask,
  random: Random,
): { inputs: Float32Array; targets: (number | number[] | null)[] } {
  const { inputs, targets } = task.draw(random);
  const classifies = task.readout.loss === 'crossEntropy';
  return { inputs, targets: Array.from(targets, (y) => (Number.isNaN(y) ? null : classifies ? y : [y])) };
}
