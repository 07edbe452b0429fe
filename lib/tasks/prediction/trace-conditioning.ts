/** Trace conditioning (Rafiee et al. 2022): a cue, a gap with nothing to tell the time by, and then a stimulus. */
import type { Random } from '../../core/random.js';

const DISTRACTORS = 10;
/** An observation is the stimulus, the cue and the distractors. */
export const CONDITIONING_INPUTS = 2 + DISTRACTORS;

/** The steps from cue to stimulus, and the discount that suits them. */
export const INTERVALS = {
  short: { least: 7, most: 13, discount: 0.9 },
  medium: { least: 14, most: 26, discount: 0.95 },
  long: { least: 20, most: 40, discount: 1 - 1 / 30 },
};

export interface ConditioningStream {
  /** A row of CONDITIONING_INPUTS for each step. */
  observations: Float32Array;
  /** The discounted sum of the stimulus after each step. */
  returns: Float64Array;
}

export function conditioningStream(
  random: Random,
  interval: keyof typeof INTERVALS,
  steps: number,
): ConditioningStream {
  const { least, most, discount } = INTERVALS[interval];
  // The last returns need steps beyond the end.
  const length = steps + 500;
  const observations = new Float32Array(length * CONDITIONING_INPUTS);
  const between = (low: number, high: number): number => low + random.integer(high - low + 1);
  const turnOn = (input: number, from: number, duration: number): void => {
    for (let t = from; t < Math.min(from + duration, length); t++)
      observations[t * CONDITIONING_INPUTS + input] = 1;
  };
  for (let t = 0; t < length; t += between(80, 120)) {
    turnOn(1, t, 4);
    turnOn(0, (t += between(least, most)), 2);
  }
  for (let k = 1; k <= DISTRACTORS; k++) {
    for (let t = 0; t < length; t++) {
      if (random.uniform() >= 1 / (10 * k)) continue;
      turnOn(1 + k, t, 4);
      t += 4;
    }
  }
  const returns = new Float64Array(length);
  for (let t = length - 2; t >= 0; t--)
    returns[t] = observations[(t + 1) * CONDITIONING_INPUTS] + discount * returns[t + 1];
  return { observations, returns: returns.subarray(0, steps) };
}
