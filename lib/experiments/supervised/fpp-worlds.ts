/** FPP on two simulated streams, by the mean score while learning (Nath et al. 2020, figures 3 and 4). */
import { grouped } from '../../core/text.js';
import type { SequenceTask } from '../../tasks/sequences/sequence.js';
import { cycleWorld, stochasticWorld } from '../../tasks/sequences/streams.js';
import { type Experiment, grid, type Size, sized, type Statement } from '../experiment.js';
import { tuned } from '../tuning.js';
import { lower } from '../verdict.js';
import { beatsWindows, contenders, PAPER, PAPER_RATES, type Setting, trainingOf } from './fpp-comparison.js';
import { learnOnline, meanScore, type Score, withLearner } from './training.js';

interface WorldSize {
  steps: number;
  windows: number[];
  rates: number[];
  /** FPP with and without state updates. */
  ablation: { steps: number; windows: number[]; rates: number[] };
  seeds: number;
  tuningSeeds: number;
}

interface World {
  name: string;
  fullTime: string;
  stream(steps: number): SequenceTask;
  hidden: number;
  measure: string;
  score(score: Score): number;
  ablationNote?: string;
  sizeOf(size: Size): WorldSize;
}

const [WINDOWS, ABLATION] = ['against windows', 'ablation'];
const NO_STATE_UPDATES = 'fpp without state updates';
/** The paper gives no step size for the states. At 1 a stored state takes the value of its replay; at 0.1 it barely moves. */
const STATE_RATE = 1;
/** The buffers of figures 3 and 4, and the largest minibatch of figure 4. */
const REPLAY = { [WINDOWS]: { buffer: 100 }, [ABLATION]: { buffer: 1000, samples: 16 } };

function experimentOn({
  name,
  fullTime,
  stream,
  hidden,
  measure,
  score,
  ablationNote,
  sizeOf,
}: World): Experiment<Setting> {
  const againstWindows = (window: number): Statement<Setting> => ({
    claim: `At T = ${window}, FPP has a lower ${measure} than sliding and disjoint windows`,
    source: 'Figure 3',
    paper: 'FPP is ahead, and most clearly at small T',
    test: (results) => beatsWindows(results, WINDOWS, window),
  });
  const ablated = (window: number): Statement<Setting> => ({
    claim: `At T = ${window} and minibatches of 16, FPP is better with state updates than without`,
    source: 'Figure 4',
    paper: 'one of the most noticeable gaps',
    test(results) {
      const of = (method: string) => results.sample({ task: ABLATION, window, method }, 'score');
      return lower(of('fpp'), of(NO_STATE_UPDATES));
    },
    note: ablationNote,
  });
  return {
    name,
    paper: PAPER,
    fullTime,
    plan(size) {
      const { steps, windows, rates, ablation, seeds, tuningSeeds } = sizeOf(size);
      const candidates = [
        ...contenders(WINDOWS, windows, rates),
        ...grid<Setting>({
          task: [ABLATION],
          window: ablation.windows,
          method: ['fpp', NO_STATE_UPDATES],
          rate: ablation.rates,
        }),
      ];
      return {
        ...tuned(candidates, { over: ['rate'], metric: 'score', seeds: tuningSeeds }),
        seeds,
        budget: `an RNN of ${hidden} units, ${grouped(steps)} steps, and ${grouped(ablation.steps)} in the ablation`,
      };
    },
    run(setting, context) {
      const size = sizeOf(context.size);
      const task = stream((setting.task === ABLATION ? size.ablation : size).steps);
      const replay = {
        ...REPLAY[setting.task],
        stateRate: setting.method === NO_STATE_UPDATES ? 0 : STATE_RATE,
      };
      return withLearner(trainingOf(setting, task, ['rnn', hidden], replay), task, context, (learner) => ({
        score: score(meanScore(learnOnline(learner, task, context))),
      }));
    },
    claims: (size) => [
      ...sizeOf(size).windows.map(againstWindows),
      ...sizeOf(size).ablation.windows.map(ablated),
    ],
  };
}

const CYCLE = {
  steps: 5000,
  windows: [3, 5, 10],
  rates: PAPER_RATES,
  ablation: { steps: 10_000, windows: [1, 2], rates: PAPER_RATES },
  tuningSeeds: 20,
};
const TINY = { steps: 200, windows: [3], rates: [1e-2] };

export const cycleWorldExperiment = experimentOn({
  name: 'cycle-world',
  fullTime: 'about 2 minutes',
  stream: (steps) => cycleWorld(10, steps),
  hidden: 4,
  measure: 'percentage of errors',
  score: ({ error }) => 100 * error,
  sizeOf: sized({
    tiny: { ...TINY, ablation: TINY, seeds: 1, tuningSeeds: 1 },
    default: { ...CYCLE, seeds: 100 },
    full: { ...CYCLE, seeds: 300 },
  }),
});

export const stochasticWorldExperiment = experimentOn({
  name: 'stochastic-world',
  fullTime: 'about 2 minutes',
  stream: stochasticWorld,
  hidden: 32,
  measure: 'cross-entropy',
  score: ({ loss }) => loss,
  ablationNote:
    'With random targets a learned state can absorb the noise of its own label, which is the likely cause. Smaller steps for the states (0.03 to 0.3) and smaller penalties (0 to 0.3) all made FPP worse.',
  sizeOf: sized({
    tiny: { ...TINY, ablation: TINY, seeds: 1, tuningSeeds: 1 },
    default: {
      steps: 10_000,
      windows: [10, 20, 30],
      rates: PAPER_RATES.slice(0, 4),
      ablation: { steps: 10_000, windows: [16], rates: PAPER_RATES.slice(1, 4) },
      seeds: 20,
      tuningSeeds: 3,
    },
    full: {
      steps: 10_000,
      windows: [10, 15, 20, 30],
      rates: PAPER_RATES,
      ablation: { steps: 10_000, windows: [16, 32], rates: PAPER_RATES },
      seeds: 30,
      tuningSeeds: 4,
    },
  }),
});
