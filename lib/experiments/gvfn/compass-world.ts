/** With well-chosen questions, one-step gradients learn long dependencies (Schlegel et al. 2018, section 10 and appendix B). */
import { grouped } from '../../core/text.js';
import { CompassWorld, expertQuestions } from '../../tasks/compass-world.js';
import { randomQuestions, recurrentTd } from '../../value/gvfn/index.js';
import { type Experiment, grid, sized } from '../experiment.js';
import { all, lower, meanOf } from '../verdict.js';
import {
  atBestRates,
  errorOf,
  LEARNED,
  PAPER,
  PAPER_RATES,
  walk,
  worldGvfn,
  worldRnn,
  type WalkSetting,
} from './walk.js';

const RANDOM_QUESTIONS = 100;
const RANDOM = 'random gvfn';
/** The authors' code sweeps these rates for random questions, which do not learn at 0.1 and above. */
const RANDOM_RATES = [0.002, 0.005, 0.01, 0.02];

const sizeOf = sized({
  tiny: { steps: 100, seeds: 1 },
  default: { steps: 400_000, seeds: 8 },
  full: { steps: 1_000_000, seeds: 6 },
});

/** Each learner with its truncations, and the rate of the default size. */
const LEARNERS = [
  { learner: 'gvfn', truncation: [1], rate: 0.3 },
  { learner: RANDOM, truncation: [1], rate: 0.02 },
  { learner: 'auxiliary rnn', truncation: [1], rate: 0.01 },
  { learner: 'rnn', truncation: [1, 4], rate: 0.06 },
];

export const compassWorld: Experiment<WalkSetting> = {
  name: 'compass-world',
  paper: PAPER,
  fullTime: 'about 8 minutes',

  plan(size) {
    const candidates = LEARNERS.flatMap(({ learner, truncation, rate }) => {
      const swept = learner === RANDOM ? RANDOM_RATES : PAPER_RATES;
      return grid<WalkSetting>({ learner: [learner], truncation, rate: size === 'full' ? swept : [rate] });
    });
    const { steps, seeds } = sizeOf(size);
    const budget = `45 units or ${RANDOM_QUESTIONS} random questions, ${grouped(steps)} steps`;
    return { ...atBestRates(candidates, 1), seeds, budget };
  },

  run(setting, context) {
    const { learner, truncation, rate } = setting;
    const { seed, size } = context;
    const world = new CompassWorld(seed);
    const questions =
      learner === RANDOM
        ? randomQuestions({
            count: RANDOM_QUESTIONS,
            inputs: world.observation.length,
            actions: world.actions,
            seed,
          })
        : expertQuestions();
    const network = learner.endsWith('gvfn')
      ? worldGvfn(world, questions, recurrentTd({ truncation }), rate, seed)
      : worldRnn(world, learner === 'rnn' ? [] : questions, questions.length, setting, seed);
    return walk(network, world, sizeOf(size).steps, context);
  },

  claims: () => [
    {
      claim: `At truncation 1, a GVFN of expert questions learns which wall it faces (a final error under ${LEARNED}), and an RNN does not`,
      source: 'Figure 5',
      paper: 'the GVFN learns at 1; the RNN needs at least 2',
      test: (results) =>
        all({
          GVFN: meanOf(errorOf(results, 'gvfn', 1), { below: LEARNED }),
          RNN: meanOf(errorOf(results, 'rnn', 1), { above: LEARNED }),
        }),
    },
    {
      claim: 'The RNN learns at truncation 4',
      source: 'Figure 5',
      paper: 'much better with more truncation',
      test: (results) => meanOf(errorOf(results, 'rnn', 4), { below: LEARNED }),
    },
    {
      claim: 'At truncation 1, the questions do more as the state than as auxiliary tasks',
      source: 'Section 1',
      paper: 'a distinct advantage',
      test: (results) => lower(errorOf(results, 'gvfn', 1), errorOf(results, 'auxiliary rnn', 1)),
    },
    {
      claim: 'At truncation 1, random questions do better than the RNN, and worse than the expert ones',
      source: 'Figure 7',
      paper: 'reasonable, with a significant gap to the expert network',
      test: (results) =>
        all({
          'random and RNN': lower(errorOf(results, RANDOM, 1), errorOf(results, 'rnn', 1)),
          'expert and random': lower(errorOf(results, 'gvfn', 1), errorOf(results, RANDOM, 1)),
        }),
      note: "Random questions learn very slowly. After a million steps, at learning rates from 0.005 to 0.05, they had only come near the RNN's error. A faster readout, or one under Adam, did not help. The paper does not give the chances of its primitives.",
    },
  ],
};
