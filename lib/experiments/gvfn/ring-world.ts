/** Poorly chosen questions need gradients through time (Schlegel et al. 2018, section 11). */
import { grouped } from '../../core/text.js';
import { gammaChain, halfChain, RingWorld } from '../../tasks/ring-world.js';
import { recurrentGtd, recurrentTd } from '../../value/gvfn/index.js';
import { grid, type Claim, type Experiment, type Size } from '../experiment.js';
import {
  finalError,
  learned,
  learnedShare,
  PAPER,
  PAPER_RATES,
  walk,
  worldGvfn,
  worldRnn,
  type WalkSetting,
} from './walk.js';

/** The Half Chain stays on a plateau for hundreds of thousands of steps before it learns. */
function stepsOf(learner: string, size: Size): number {
  return { tiny: 100, default: learner === 'half chain' ? 1_500_000 : 150_000, full: 2_000_000 }[size];
}

const stepsText = (learner: string, size: Size): string => `${grouped(stepsOf(learner, size))} steps`;

/** Each learner, the least truncation at which the paper has it learn, and the rates of the default size. */
const LEARNERS = {
  'gamma chain': { name: 'The Gamma Chain GVFN', needs: 2, rates: [0.2, 0.5] },
  'gamma chain, GTD': { name: 'Under Recurrent GTD, the Gamma Chain GVFN', needs: 2, rates: [0.5] },
  'half chain': { name: 'The Half Chain GVFN', needs: 4, rates: [0.2] },
  rnn: { name: 'An RNN of 14 units', needs: 2, rates: [0.01, 0.05] },
};

export const ringWorld: Experiment<WalkSetting> = {
  name: 'ring-world',
  paper: PAPER,
  fullTime: 'about 1 hour',

  plan: (size) => ({
    settings: Object.entries(LEARNERS).flatMap(([learner, { needs, rates }]) =>
      grid<WalkSetting>({
        learner: [learner],
        truncation: [needs / 2, needs],
        rate: size === 'full' ? PAPER_RATES : rates,
      }),
    ),
    seeds: { tiny: 1, default: 3, full: 6 }[size],
    budget: `${stepsText('rnn', size)}, and ${stepsText('half chain', size)} for the Half Chain`,
  }),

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

  judge(results, size) {
    const thresholds = Object.entries(LEARNERS).map(([learner, { name, needs }]): Claim => {
      const [short, long] = [needs / 2, needs].map((truncation) => finalError(results, learner, truncation));
      const holds = learned(long) && !learned(short);
      const note = `Within ${stepsText(learner, size)}, ${learnedShare(long)} runs learned at ${needs}, and ${learnedShare(short)} at ${needs / 2}.`;
      return {
        claim: `${name} learns at truncation ${needs}, and not at ${needs / 2}`,
        paper: `needs truncation ${needs}`,
        measured: `final error ${long} at ${needs}, ${short} at ${needs / 2}`,
        holds,
        ...(!holds && { note }),
      };
    });
    const [rnn, gvfn] = ['rnn', 'gamma chain'].map((learner) =>
      results.where({ learner, truncation: 2 }).best('overall').estimate('overall'),
    );
    return [
      ...thresholds,
      {
        claim: 'At truncation 2, the RNN learns sooner than the Gamma Chain GVFN',
        paper: 'much sooner',
        measured: `mean error over the run ${rnn} against ${gvfn}`,
        holds: rnn.clearlyBelow(gvfn),
      },
    ];
  },
};
