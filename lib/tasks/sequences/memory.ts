/** Episodes that test how long a cell can remember. */
import { classes, finalTarget, type SequenceTask } from './sequence.js';

/** A start flag, `bits` bits and an end flag, and then the bits are the targets (Menick et al. 2021, section 5.2). */
export function copyBits(bits: number): SequenceTask {
  const [start, end, blank] = [2, 3, 4];
  const length = 2 * bits + 2;
  return {
    input: { inputs: 5, symbols: true },
    readout: classes(2),
    length,
    draw(random) {
      const string = Array.from({ length: bits }, () => random.integer(2));
      const inputs = new Float32Array(length).fill(blank);
      const targets = new Float32Array(length).fill(NaN);
      inputs.set([start, ...string, end]);
      targets.set(string, bits + 2);
      return { inputs, targets };
    },
  };
}

/** The least cross-entropy of `copyMemory` without memory, in nats a step. */
export function copyBaseline(delay: number, letters: number): number {
  return (letters * Math.log(8)) / (delay + 2 * letters);
}

/** `letters` of 8 letters, to be repeated on a signal `delay` steps later (Arjovsky et al. 2016). */
export function copyMemory(delay: number, letters: number): SequenceTask {
  const [blank, signal] = [8, 9];
  const length = delay + 2 * letters;
  return {
    input: { inputs: 10, symbols: true },
    readout: classes(9),
    length,
    draw(random) {
      const inputs = new Float32Array(length).fill(blank);
      const targets = inputs.slice();
      for (let i = 0; i < letters; i++) inputs[i] = targets[length - letters + i] = random.integer(8);
      inputs[length - letters - 1] = signal;
      return { inputs, targets };
    },
  };
}

/** The least mean squared error of `adding` without memory. */
export const ADDING_BASELINE = 1 / 6;

/** The sum of two marked numbers, one from each half of the sequence (Arjovsky et al. 2016). */
export function adding(length: number): SequenceTask {
  const half = Math.floor(length / 2);
  return {
    input: { inputs: 2 },
    readout: { outputs: 1 },
    length,
    draw(random) {
      const inputs = new Float32Array(2 * length);
      for (let t = 0; t < length; t++) inputs[2 * t] = random.uniform();
      const [first, second] = [random.integer(half), half + random.integer(length - half)];
      inputs[2 * first + 1] = inputs[2 * second + 1] = 1;
      return { inputs, targets: finalTarget(length, inputs[2 * first] + inputs[2 * second]) };
    },
  };
}

/** 16 uniform numbers, of which the 4th and the 12th are bits that name the class (Kag and Saligrama 2021, section 3). */
export function twoBits(): SequenceTask {
  return {
    input: { inputs: 1 },
    readout: classes(4),
    length: 16,
    draw(random) {
      const inputs = Float32Array.from({ length: 16 }, () => random.uniform());
      for (const t of [3, 11]) inputs[t] = random.integer(2);
      return { inputs, targets: finalTarget(16, 2 * inputs[3] + inputs[11]) };
    },
  };
}

export interface Warp {
  /** The steps that a letter lasts: always this many, or if `variable`, from 1 to this many. */
  longest: number;
  variable: boolean;
  /** A letter and its target are shown once and then blanked, and not repeated. */
  padded: boolean;
}

/** Recall the previous letter, of 9, under a warping of time (Tallec 2019, section 5.3). Symbol 0 is the blank. */
export function warpedRecall({ longest, variable, padded }: Warp, length: number): SequenceTask {
  return {
    input: { inputs: 10, symbols: true },
    readout: classes(10),
    length,
    draw(random) {
      const inputs = new Float32Array(length);
      const targets = new Float32Array(length);
      for (let t = 0, previous = 0; t < length;) {
        // Neighbours differ, or a repeat could not be told from a new letter.
        const letter = 1 + (previous === 0 ? random.integer(9) : (previous + random.integer(8)) % 9);
        const end = t + (variable ? 1 + random.integer(longest) : longest);
        inputs.fill(letter, t, padded ? t + 1 : end);
        targets.fill(previous, t, padded ? t + 1 : end);
        [t, previous] = [end, letter];
      }
      return { inputs, targets };
    },
  };
}
