/** Endless streams, of which a task takes the first `length` steps. */
import type { Random } from '../../core/random.js';
import { classes, nextSymbol, type SequenceTask } from './sequence.js';

function lines(alphabet: number, length: number, line: (random: Random) => number[]): SequenceTask {
  return nextSymbol(alphabet, length, (random, count) => {
    const text: number[] = [];
    while (text.length < count) text.push(...line(random));
    return text;
  });
}

/** In bits a symbol: n is one of 32, and a line has 35 symbols on average. */
export const ANBN_ENTROPY = 5 / 35;

/** aⁿbⁿ(1, 32) (Tallec 2019, section 3.7): n a's, a break, n b's and a break. */
export function anbn(length: number): SequenceTask {
  const [a, b, end] = [0, 1, 2];
  return lines(3, length, (random) => {
    const run = new Array<number>(1 + random.integer(32));
    return [...run.fill(a), end, ...run.fill(b), end];
  });
}

/** In bits a symbol: 6 of a line's 12 symbols are new letters, and a model without memory guesses at 7. */
export const BRACKETS_ENTROPY = { optimal: (6 / 12) * Math.log2(10), memoryless: (7 / 12) * Math.log2(10) };

/** Distant brackets (1, 5, 10) (Tallec 2019, section 3.7): lines such as `[c]fbjad[c]`. */
export function distantBrackets(length: number): SequenceTask {
  const [open, close, end] = [10, 11, 12];
  return lines(13, length, (random) => {
    const quoted = [open, random.integer(10), close];
    return [...quoted, ...Array.from({ length: 5 }, () => random.integer(10)), ...quoted, end];
  });
}

/** Cycle World (Tanner and Sutton 2005): predict an observation that is 1 once in `period` steps. */
export function cycleWorld(period: number, length: number): SequenceTask {
  const seen = (t: number): number => Number(t % period === period - 1);
  return {
    input: { inputs: 1 },
    readout: classes(2),
    length,
    draw: () => ({
      inputs: Float32Array.from({ length }, (_, t) => seen(t)),
      targets: Float32Array.from({ length }, (_, t) => seen(t + 1)),
    }),
  };
}

/** Stochastic World (Nath et al. 2020, table 1): the target's odds are set by the coins of 15 and 30 steps ago. */
export function stochasticWorld(length: number): SequenceTask {
  return {
    input: { inputs: 1 },
    readout: classes(2),
    length,
    draw(random) {
      const coins = Float32Array.from({ length: length + 30 }, () => random.integer(2));
      const chance = (t: number): number => 0.5 + 0.5 * coins[t + 15] - 0.25 * coins[t];
      const targets = Float32Array.from({ length }, (_, t) => Number(random.uniform() < chance(t)));
      return { inputs: coins.subarray(30), targets };
    },
  };
}

/** Random bits with random targets within ±`range` (Javed et al. 2021, section 4.4.1): nothing to learn, and large gradients. */
export function noise(inputs: number, range: number, length: number): SequenceTask {
  return {
    input: { inputs },
    readout: { outputs: 1 },
    length,
    draw: (random) => ({
      inputs: Float32Array.from({ length: length * inputs }, () => random.integer(2)),
      targets: Float32Array.from({ length }, () => random.uniform(-range, range)),
    }),
  };
}
