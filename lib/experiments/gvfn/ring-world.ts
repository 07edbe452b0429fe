/** Poorly chosen questions need gradients through time (Schlegel et al. 2018, section 11). */
import { grouped } from '../../core/text.js';
import { gammaChain, halfChain, RingWorld } from '../../tasks/ring-world.js';
import { recurrentGtd, recurrentTd } from '../../value/gvfn/index.js';
import { type Experiment, grid, type Size, sized, type Statement } from '../experiment.js';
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

/** The Half Chain stays on a plateau for hundreds of thousands of steps before it learns. */
const sizeOf = sized({
  tiny: { steps: 100, halfChainSteps: 100, seeds: 1 },
  default: { steps: 150_000, halfChainSteps: 2_500_000, seeds: 5 },
  full: { steps: 1_000_000, halfChainSteps: 2_500_000, seeds: 6 },
});

function stepsOf(learner: string, size: Size): number {
  return sizeOf(size)[learner === 'half chain' ? 'halfChainSteps' : 'steps'];
}

const stepsText = (learner: string, size: Size): string => `${grouped(stepsOf(learner, size))} steps`;

/** Each learner, the least truncation at which the paper has it learn, and the rates of the default size. */
const LEARNERS = {
  'gamma chain': { name: 'The Gamma Chain GVFN', needs: 2, rates: [0.2, 0.5] },
  'gamma chain, GTD': { name: 'Under Recurrent GTD, the Gamma Chain GVFN', needs: 2, rates: [0.5] },
  'half chain': { name: 'The Half Chain GVFN', needs: 4, rates: [0.1] },
  rnn: { name: 'An RNN of 14 units', needs: 2, rates: [0.01, 0.05] },
};

function threshold(learner: keyof typeof LEARNERS): Statement<WalkSetting> {
  const { name, needs } = LEARNERS[learner];
  return {
    claim: `${name} learns (a final error under ${LEARNED}) at truncation ${needs}, and not at ${needs / 2}`,
    source: learner === 'gamma chain, GTD' ? 'Section 11' : 'Figure 6',
    paper: `it needs truncation ${needs}`,
    test: (results) =>
      all({
        [`at ${needs}`]: meanOf(errorOf(results, learner, needs), { below: LEARNED }),
        [`at ${needs / 2}`]: meanOf(errorOf(results, learner, needs / 2), { above: LEARNED }),
      }),
    note:
      learner === 'half chain'
        ? 'A run stays on a plateau for a time that varies widely, and then learns at once.'
        : undefined,
  };
}

export const ringWorld: Experiment<WalkSetting> = {
  name: 'ring-world',
  paper: PAPER,
  fullTime: 'about 12 minutes',

  plan(size) {
    const candidates = Object.entries(LEARNERS).flatMap(([learner, { needs, rates }]) =>
      grid<WalkSetting>({
        learner: [learner],
        truncation: [needs / 2, needs],
        rate: size === 'full' ? PAPER_RATES : rates,
      }),
    );
    const budget = `${stepsText('rnn', size)}, and ${stepsText('half chain', size)} for the Half Chain`;
    return { ...atBestRates(candidates, size === 'full' ? 1 : 2), seeds: sizeOf(size).seeds, budget };
  },

  run(setting, context) {
    const { learner, truncation, rate } = setting;
    const { seed, size } = context;
    const world = new RingWorld(seed);
    const rule = learner === 'gamma chain, GTD' ? recurrentGtd({ truncation }) : recurrentTd({ truncation });
    const network =
      learner === 'rnn'
        ? worldRnn(world, [], 14, setting, seed)
        : worldGvfn(world, learner === 'half chain' ? halfChain() : gammaChain(), rule, rate, seed);
    return walk(network, world, stepsOf(learner, size), context);
  },

  claims: () => [
    ...(Object.keys(LEARNERS) as (keyof typeof LEARNERS)[]).map(threshold),
    {
      claim:
        'At truncation 2, the RNN learns sooner than the Gamma Chain GVFN: its mean error over the run is lower',
      source: 'Figure 6',
      paper: 'much sooner',
      test: (results) =>
        lower(errorOf(results, 'rnn', 2, 'overall'), errorOf(results, 'gamma chain', 2, 'overall')),
    },
  ],
};
