/** The relative variance of UORO's gradient of one step's loss (Tallec 2019, sections 3.5 and 3.6, eq. 3.22). */
import { Random } from '../../core/random.js';
import { mean } from '../../core/statistics.js';
import { grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import { uoro } from '../../credit/uoro.js';
import { agreement, estimates, learnerOf, type Subject, using } from '../../learner/gradients.js';
import type { Learner } from '../../learner/learner.js';
import { gru } from '../../models/cells/gru.js';
import { adam } from '../../models/optimizers.js';
import type { Sequence } from '../../tasks/sequences/sequence.js';
import { distantBrackets } from '../../tasks/sequences/streams.js';
import { type Experiment, sized } from '../experiment.js';
import { all, ratio } from '../verdict.js';

type Setting = { varies: 'time' | 'units' };

const sizeOf = sized({
  tiny: { hidden: 4, training: 50, times: [5, 10], units: [2, 4], texts: 1, repeats: 3, seeds: 1 },
  default: {
    hidden: 64,
    training: 50_000,
    times: [10, 100, 1000],
    units: [8, 32, 128],
    texts: 3,
    repeats: 30,
    seeds: 12,
  },
  full: {
    hidden: 64,
    training: 1e7,
    times: [10, 100, 1000, 10_000],
    units: [8, 32, 128, 512],
    texts: 10,
    repeats: 100,
    seeds: 5,
  },
});

/** At the end of a text, after its last `steps` symbols: so only the age of the estimate differs between times. */
function varianceAfter(
  subject: Subject,
  { inputs, targets }: Sequence,
  steps: number,
  repeats: number,
): number {
  const feed = (learner: Learner): void => {
    learner.run(inputs.subarray(-steps));
    learner.learn(targets[targets.length - 1]);
  };
  const [exact] = estimates(subject, tbptt({ window: steps }), 1, feed);
  return agreement(exact, estimates(subject, uoro(), repeats, feed)).variance;
}

export const uoroVariance: Experiment<Setting> = {
  name: 'uoro-variance',
  paper: 'Tallec 2019',
  fullTime: 'about 11 minutes',

  plan(size) {
    const { hidden, training, repeats, seeds } = sizeOf(size);
    const budget = `a GRU of ${hidden} units trained for ${grouped(training)} steps, ${repeats} estimates a point`;
    return { settings: [{ varies: 'time' }, { varies: 'units' }], seeds, budget };
  },

  run({ varies }, { seed, size, record }) {
    const { hidden, training, times, units, texts, repeats } = sizeOf(size);
    const random = new Random(seed, 'task');
    const task = distantBrackets(Math.max(...times));
    const samples = Array.from({ length: texts }, () => task.draw(random));
    const sized = (hidden: number): Subject => ({
      cell: gru({ ...task.input, hidden }),
      readout: task.readout,
      seed,
    });
    const measure = (at: number, subject: Subject, steps: number): [number, number] => {
      const variance = mean(samples.map((text) => varianceAfter(subject, text, steps, repeats)));
      record(at, { [`variance by ${varies}`]: variance });
      return [at, variance];
    };
    if (varies === 'units') return Object.fromEntries(units.map((width) => measure(width, sized(width), 10)));

    const optimizer = adam({ rate: 1e-3, schedule: { kind: 'inverseSqrt', scale: 0.015 } });
    const parameters = using(learnerOf(sized(hidden), { credit: uoro(), optimizer }), (learner) => {
      const lesson = distantBrackets(Math.min(training, 10_000));
      while (learner.steps < training) {
        const { inputs, targets } = lesson.draw(random);
        learner.run(inputs, targets);
      }
      return learner.parameters();
    });
    return Object.fromEntries(times.map((time) => measure(time, { ...sized(hidden), parameters }, time)));
  },

  claims(size) {
    const { times, units } = sizeOf(size);
    const [earlier, last] = times.slice(-2);
    return [
      {
        claim: `The relative variance is steady: from step ${grouped(earlier)} to ${grouped(last)} it grows by less than half`,
        source: 'Figure 3.1a',
        paper: 'stationary over 10,000 steps',
        test(results) {
          const [before, after] = [earlier, last].map((time) =>
            results.sample({ varies: 'time' }, String(time)),
          );
          return ratio(after, before, { below: 1.5 });
        },
      },
      {
        claim: 'The relative variance grows with the number of units',
        source: 'Figure 3.1b',
        paper: 'it grows',
        test(results) {
          const byUnits = units.map((width) => results.sample({ varies: 'units' }, String(width)));
          const steps = units
            .slice(1)
            .map(
              (width, i) =>
                [`${width} and ${units[i]} units`, ratio(byUnits[i + 1], byUnits[i], { above: 1 })] as const,
            );
          return all(Object.fromEntries(steps));
        },
      },
    ];
  },
};
