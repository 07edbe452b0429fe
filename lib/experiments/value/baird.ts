/** Baird's counterexample: off-policy TD diverges with linear features that can represent the true values. */
import { grouped } from '../../core/text.js';
import { baird as star, BAIRD_WEIGHTS } from '../../tasks/prediction/mdps.js';
import { type Experiment, figure, grid, listed } from '../experiment.js';
import { atSize, blewUp, follow, ruleNamed, settled } from './common.js';

const GRADIENT_RULES = ['gtd2', 'tdc', 'tdrc'];
const STEPS = { tiny: 300, default: 100_000, full: 1_000_000 };
const RATE = 0.005;
const mdp = star();
const rootError = (weights: number[] | Float32Array): number =>
  Math.sqrt(mdp.objectives(weights).projectedBellmanError);

export const baird: Experiment<{ rule: string }> = {
  name: 'baird',
  paper: 'Baird 1995; Sutton et al. 2009',
  fullTime: 'about 5 minutes',
  plan: (size) => ({
    settings: grid({ rule: ['td', ...GRADIENT_RULES] }),
    seeds: { tiny: 1, default: 20, full: 100 }[size],
    budget: `${grouped(STEPS[size])} steps at rate ${RATE}, each rule with its defaults`,
  }),
  run({ rule }, { seed, size, record }) {
    let error = NaN;
    follow(mdp, {
      rule: ruleNamed(rule),
      rate: RATE,
      seed,
      steps: STEPS[size],
      weights: BAIRD_WEIGHTS,
      looks: 100,
      look: (weights, step) => record(step, { log10Error: Math.log10(1e-12 + (error = rootError(weights))) }),
    });
    return { error };
  },
  judge(results, size) {
    const errorOf = (rule: string) => results.where({ rule }).estimate('error');
    const first = rootError(BAIRD_WEIGHTS);
    const { stable, eigenvalues } = mdp.stability();
    const [tddp, gdp] = (['tddp', 'gdp'] as const).map((method) =>
      rootError(mdp.iterate(method, { rate: 0.05, iterations: 2000, weights: BAIRD_WEIGHTS })),
    );
    return atSize(size, [
      {
        claim: 'Off-policy TD(0) diverges',
        paper: 'the weights grow without bound',
        measured: `root PBE ${errorOf('td')}, from ${figure(first)}; lowest eigenvalue ${figure(eigenvalues[0].real)}`,
        holds: !stable && blewUp(errorOf('td'), 1000 * first),
      },
      {
        claim: 'The gradient rules bring the root PBE below 1% of its first value',
        paper: 'they converge',
        measured: listed(GRADIENT_RULES, errorOf),
        holds: GRADIENT_RULES.every((rule) => settled(errorOf(rule), first / 100)),
      },
      {
        claim: 'With no sampling, TDDP diverges and GDP does not',
        paper: 'the same',
        measured: `root PBE after 2,000 sweeps: TDDP ${figure(tddp)}; GDP ${figure(gdp)}`,
        holds: tddp > 1000 * first && gdp < first / 100,
      },
    ]);
  },
};
