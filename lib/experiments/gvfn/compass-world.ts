/** With well-chosen questions, one-step gradients learn long dependencies (Schlegel et al. 2018, section 10 and appendix B). */
import { grouped } from '../../core/text.js';
import { CompassWorld, expertQuestions } from '../../tasks/compass-world.js';
import { randomQuestions, recurrentTd } from '../../value/gvfn/index.js';
import { grid, type Experiment } from '../experiment.js';
import {
  finalError,
  learned,
  PAPER,
  PAPER_RATES,
  walk,
  worldGvfn,
  worldRnn,
  type WalkSetting,
} from './walk.js';

const STEPS = { tiny: 100, default: 400_000, full: 1_000_000 };
const RANDOM_QUESTIONS = 100;

/** Each learner with its truncations, and the rate of the default size. */
const LEARNERS = [
  { learner: 'gvfn', truncation: [1], rate: 0.3 },
  { learner: 'random gvfn', truncation: [1], rate: 0.1 },
  { learner: 'auxiliary rnn', truncation: [1], rate: 0.01 },
  { learner: 'rnn', truncation: [1, 4], rate: 0.06 },
];

export const compassWorld: Experiment<WalkSetting> = {
  name: 'compass-world',
  paper: PAPER,
  fullTime: 'about 1 hour',

  plan: (size) => ({
    settings: LEARNERS.flatMap(({ learner, truncation, rate }) =>
      grid<WalkSetting>({ learner: [learner], truncation, rate: size === 'full' ? PAPER_RATES : [rate] }),
    ),
    seeds: { tiny: 1, default: 3, full: 10 }[size],
    budget: `45 units or ${RANDOM_QUESTIONS} random questions, ${grouped(STEPS[size])} steps`,
  }),

  run(setting, context) {
    const { learner, truncation, rate } = setting;
    const { seed, size } = context;
    const world = new CompassWorld(seed);
    const questions =
      learner === 'random gvfn'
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
    return walk(network, world, STEPS[size], context);
  },

  judge(results, size) {
    const [gvfn, random, auxiliary, rnn] = LEARNERS.map(({ learner }) => finalError(results, learner, 1));
    const longer = finalError(results, 'rnn', 4);
    const unfinished = { note: `It has not learned within ${grouped(STEPS[size])} steps.` };
    return [
      {
        claim: 'At truncation 1, a GVFN of expert questions learns which wall it faces, and an RNN does not',
        paper: 'the GVFN learns at 1; the RNN needs at least 2',
        measured: `final error ${gvfn} against ${rnn}`,
        holds: learned(gvfn) && !learned(rnn),
      },
      {
        claim: 'The RNN learns at truncation 4',
        paper: 'much better with more truncation',
        measured: `final error ${longer}`,
        holds: learned(longer),
        ...(!learned(longer) && unfinished),
      },
      {
        claim: 'At truncation 1, the questions do more as the state than as auxiliary tasks',
        paper: 'a distinct advantage',
        measured: `final error ${gvfn} against ${auxiliary}`,
        holds: gvfn.clearlyBelow(auxiliary),
      },
      {
        claim: 'Random questions do better than the RNN at truncation 1, and worse than the expert ones',
        paper: 'reasonable, with a significant gap to the expert network',
        measured: `final error ${random}, against ${rnn} and ${gvfn}`,
        holds: random.clearlyBelow(rnn) && gvfn.clearlyBelow(random),
        ...(!random.clearlyBelow(rnn) && unfinished),
      },
    ];
  },
};
