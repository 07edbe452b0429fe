/** The COP rules on random MDPs with binary features: the effect of β on the shift, and the values reached. */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { binaryFeatures, randomMdp } from '../../tasks/prediction/mdps.js';
import { type Experiment, grid, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { ratio } from '../verdict.js';
import { comparison, type Contender, contenders, PAPER, tunedContenders } from './cop-comparison.js';
import { shiftError, valueError } from './cop-finite-mdp.js';

/** The values are learned on 2^`bits` states. */
const sizeOf = sized({
  tiny: { steps: 100, bits: 3, seeds: 1 },
  default: { steps: 200_000, bits: 6, seeds: 20 },
  full: { steps: 1_000_000, bits: 8, seeds: 10 },
});
const SHIFT_BITS = 5;
const [SHIFT, VALUES] = ['shift', 'random MDP'];
const DECAYS = [0, 0.8];

/** The sums of squared errors in the shift at the larger β, and at 0. */
function byDecay(results: Results<Contender>, rule: string): [Sample, Sample] {
  const at = (decay: number): Sample => results.sample({ problem: SHIFT, rule, decay }, 'error');
  return [at(DECAYS[1]), at(DECAYS[0])];
}

export const copRandomMdp: Experiment<Contender> = {
  name: 'cop-random-mdp',
  paper: PAPER,
  fullTime: 'about 3 minutes',
  plan(size) {
    const { steps, bits, seeds } = sizeOf(size);
    const shifts = {
      problem: [SHIFT],
      family: ['COP'],
      rule: ['copTd', 'logCopTd'],
      decay: DECAYS,
      second: [0.003],
    };
    const { settings, tuning } = tunedContenders(contenders([VALUES], size), 3);
    return {
      settings: [...grid<Contender>(shifts), ...settings],
      tuning,
      seeds,
      budget: `${grouped(steps)} steps; ${2 ** SHIFT_BITS} states for the shift, and ${2 ** bits} for the values`,
    };
  },
  run(setting, context) {
    const { steps, bits } = sizeOf(context.size);
    const features = binaryFeatures(setting.problem === VALUES ? bits : SHIFT_BITS);
    // As in appendix 9.7, an action can lead to any state.
    const shape = { features, branches: features.length, discount: 0.99, target: 0.25, behavior: 0.75 };
    const trial = { mdp: randomMdp(new Random(context.seed, 'mdp'), shape), steps, logDiscount: 0.9 };
    if (setting.problem === VALUES) return valueError(setting, trial, context);
    return shiftError(setting, trial, SHIFT_BITS, (estimate, truth) => (estimate - truth) ** 2, context);
  },
  claims: () => [
    {
      claim: `COP-TD's squared error in the shift is larger at β = ${DECAYS[1]} than at 0`,
      source: 'Figure 2',
      paper: 'a larger β gives noisier estimates',
      test: (results) => ratio(...byDecay(results, 'copTd'), { above: 1 }),
    },
    {
      claim: 'That of Log-COP-TD changes by a factor of less than 1.5',
      source: 'Figure 2',
      paper: 'β has little effect',
      test: (results) => ratio(...byDecay(results, 'logCopTd'), { above: 1 / 1.5, below: 1.5 }),
      note: 'The error is noise, and a larger β sums more log ratios into each target. A tenth of the step size cut both errors about sixfold, and left the ratio near 3. The paper gives neither its values of β nor its step size here.',
    },
    comparison(VALUES),
  ],
};
