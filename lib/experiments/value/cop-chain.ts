/** A chain on which two close policies visit opposite ends, so that the weighting decides the fixed point. */
import { grouped } from '../../core/text.js';
import { leaningChain, list } from '../../tasks/prediction/mdps.js';
import { type Experiment, grid, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { all, exact, lower, meanOf } from '../verdict.js';
import { comparison, type Contender, contenders, PAPER, tunedContenders } from './cop-comparison.js';
import { shiftError, valueError } from './cop-finite-mdp.js';

const STATES = 100;
/** Appendix 9.7 has a million steps, β = 0, a step size of 0.5 and γ_log = 0.9999. */
const [SHIFT_RATE, LOG_DISCOUNT] = [0.5, 0.9999];
const sizeOf = sized({
  tiny: { steps: 200, seeds: 1 },
  default: { steps: 1_000_000, seeds: 8 },
  full: { steps: 1_000_000, seeds: 20 },
});

const [TABULAR, LINEAR, VALUES] = ['tabular shift', 'linear shift', 'chain'];
const tabular = leaningChain(STATES, (state) => list(STATES, (i) => Number(i === state)));
const linear = leaningChain(STATES, (state) => [state / (STATES - 1), 1]);

/** Figure 1 draws the shift on a logarithmic scale. COP-TD's projection can give 0, which counts as 0.001. */
function logDistance(estimate: number, truth: number): number {
  return Math.abs(Math.log(Math.max(estimate, 1e-3) / truth));
}

/** The error after the last step, summed over the states, as a share of that of no correction: ρ_d = 1. */
function shiftErrorOf(results: Results<Contender>, problem: string, rule: string): Sample {
  const [visits, wanted] = [tabular.stationary(), tabular.stationary('target')];
  const uncorrected = visits.reduce((sum, share, s) => sum + logDistance(1, wanted[s] / share), 0);
  return results.sample({ problem, rule }, 'lastError').map((error) => error / uncorrected);
}

function constantFixedPoint(policy: 'behavior' | 'target'): number {
  const mdp = leaningChain(STATES, () => [1]);
  return mdp.fixedPoint({ weighting: mdp.stationary(policy) })[0];
}

const UNSETTLED =
  'After a million steps neither estimate has settled. After six million, in four trial runs, COP-TD was at 0.14 to 0.33 and Log-COP-TD at 0.26 to 0.38, both noisy. A step size of 0.1 was slower.';

export const copChain: Experiment<Contender> = {
  name: 'cop-chain',
  paper: PAPER,
  fullTime: 'about 2 minutes',
  plan(size) {
    const { steps, seeds } = sizeOf(size);
    const shifts = grid<Contender>({
      problem: [TABULAR, LINEAR],
      family: ['COP'],
      rule: ['copTd', 'logCopTd'],
      decay: [0],
      second: [SHIFT_RATE],
    });
    const { settings, tuning } = tunedContenders(contenders([VALUES], size), 2);
    return {
      settings: [...shifts, ...settings],
      tuning,
      seeds,
      budget: `${STATES} states, ${grouped(steps)} steps`,
    };
  },
  run(setting, context) {
    const mdp = setting.problem === TABULAR ? tabular : linear;
    const trial = { mdp, steps: sizeOf(context.size).steps, logDiscount: LOG_DISCOUNT };
    if (setting.problem === VALUES) return valueError(setting, trial, context);
    return shiftError(setting, trial, mdp === tabular ? 0 : 1, logDistance, context);
  },
  claims: () => [
    {
      claim: 'With one constant feature, the fixed points under the two weightings are those of the paper',
      source: 'Section 4',
      paper: '11.92 and 88.08',
      test: () =>
        all({
          behaviour: exact(constantFixedPoint('behavior'), { above: 11.915, below: 11.925 }),
          target: exact(constantFixedPoint('target'), { above: 88.075, below: 88.085 }),
        }),
    },
    {
      claim: 'Tabular COP-TD learns the shift, to under a quarter of the error in log ρ_d of no correction',
      source: 'Figure 1',
      paper: 'it converges to the correct value',
      test: (results) => meanOf(shiftErrorOf(results, TABULAR, 'copTd'), { below: 0.25 }),
      note: UNSETTLED,
    },
    {
      claim: "With a table, COP-TD's shift is more exact than Log-COP-TD's",
      source: 'Figure 1',
      paper: 'Log-COP-TD is much less exact',
      test: (results) =>
        lower(shiftErrorOf(results, TABULAR, 'copTd'), shiftErrorOf(results, TABULAR, 'logCopTd')),
      note: UNSETTLED,
    },
    {
      claim: "With linear features, Log-COP-TD's shift is the more exact",
      source: 'Figure 1',
      paper: 'it captures the shift much better',
      test: (results) =>
        lower(shiftErrorOf(results, LINEAR, 'logCopTd'), shiftErrorOf(results, LINEAR, 'copTd')),
      note: 'At this step size the constant weight wanders, and the running mean that normalises the estimate lags it. The error swings between 0.1 and 2 within a run.',
    },
    comparison(VALUES),
  ],
};
