/** The streams that a command can name. */
import { lookUp } from '../../core/options.js';
import { adding, copyBits, warpedRecall } from './memory.js';
import type { Sequence, SequenceTask } from './sequence.js';
import { anbn, cycleWorld, distantBrackets, noise, stochasticWorld } from './streams.js';

/** Episodes end to end, with no reset between them, cut off at `length` steps. */
function repeated(task: SequenceTask, length: number): SequenceTask {
  return {
    ...task,
    length,
    draw(random) {
      const episodes = Array.from({ length: Math.ceil(length / task.length) }, () => task.draw(random));
      const join = (part: keyof Sequence): Float32Array => {
        const size = episodes[0][part].length;
        const all = new Float32Array(episodes.length * size);
        episodes.forEach((episode, i) => all.set(episode[part], i * size));
        return all.subarray(0, (length * size) / task.length);
      };
      return { inputs: join('inputs'), targets: join('targets') };
    },
  };
}

export const streams: Record<string, (length: number) => SequenceTask> = {
  adding: (length) => repeated(adding(20), length),
  anbn,
  brackets: distantBrackets,
  copy: (length) => repeated(copyBits(8), length),
  cycle: (length) => cycleWorld(10, length),
  noise: (length) => noise(8, 1, length),
  stochastic: stochasticWorld,
  warped: (length) => warpedRecall({ longest: 10, variable: true, padded: false }, length),
};

/** The first `length` steps of a named stream. */
export function streamNamed(name: string, length: number): SequenceTask {
  return lookUp('task', streams, name)(length);
}
