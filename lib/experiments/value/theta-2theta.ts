/** The smallest counterexample: one weight, and a state of value θ that leads to one of value 2θ. */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { sgd } from '../../models/optimizers.js';
import { thetaTwoTheta } from '../../tasks/prediction/mdps.js';
import { linear } from '../../value/models/configs.js';
import { ValueLearner } from '../../value/value-learner.js';
import { type Experiment, OUR_CHECK, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { all, each, exact, geometricMeanOf } from '../verdict.js';
import { GRADIENT_TD, ruleNamed } from './common.js';

const DISCOUNT = 0.9;
const sizeOf = sized({
  tiny: { steps: 100, seeds: 1 },
  default: { steps: 20_000, seeds: 10 },
  full: { steps: 200_000, seeds: 30 },
});
const GRADIENT_RULES = ['gtd1', 'gtd2', 'tdc'];

/** `share` is how often the first state is the one updated. */
type Setting = { rule: string; share: number; regularization: number };

/** The last |θ|, between 10⁻¹² and 10¹². */
function magnitudeOf(results: Results<Setting>, match: Partial<Setting>): Sample {
  return results.sample(match, 'theta').atMost(1e12).atLeast(1e-12);
}

export const theta2Theta: Experiment<Setting> = {
  name: 'theta-2theta',
  paper: `Tsitsiklis and Van Roy 1997; ${GRADIENT_TD}`,
  fullTime: 'about 1 minute',
  plan: (size) => ({
    settings: [
      ...['td', ...GRADIENT_RULES].map((rule) => ({ rule, share: 0.9, regularization: 0 })),
      ...[0.5, 1].map((regularization) => ({ rule: 'tdrc', share: 1, regularization })),
    ],
    seeds: sizeOf(size).seeds,
    budget: `${grouped(sizeOf(size).steps)} steps from θ = 1, with γ = ${DISCOUNT}`,
  }),
  run({ rule, share, regularization }, { seed, size, record }) {
    const random = new Random(seed);
    const learner = new ValueLearner({
      model: linear({ features: 1 }),
      rule: ruleNamed(rule, rule === 'tdrc' ? { regularization } : {}),
      optimizer: sgd({ rate: 0.01 }),
    });
    learner.setParameters({ weight: [1] });
    const magnitude = (): number => Math.abs(learner.predict([1]));
    for (let step = 1; step <= sizeOf(size).steps; step++) {
      learner.start([random.uniform() < share ? 1 : 2]);
      learner.step({ observation: [2], reward: 0, discount: DISCOUNT });
      if (step % (sizeOf(size).steps / 100) === 0)
        record(step, { log10Theta: Math.log10(1e-12 + magnitude()) });
    }
    return { theta: magnitude() };
  },
  claims: () => [
    {
      claim: 'With 90% of the updates in the first state, TD(0) is unstable, and |θ| grows past 1,000',
      source: 'Section 4.6',
      paper: 'θ diverges',
      test: (results) =>
        all({
          'the eigenvalue of A': exact(
            thetaTwoTheta(DISCOUNT).stability({ weighting: [0.9, 0.1] }).eigenvalues[0].real,
            { below: 0 },
          ),
          '|θ|': geometricMeanOf(magnitudeOf(results, { rule: 'td' }), { above: 1000 }),
        }),
    },
    {
      claim: 'The gradient rules bring |θ| below 0.001',
      source: 'Section 4.6',
      paper: 'θ goes to 0 under their expected update, GDP',
      test: (results) =>
        each(GRADIENT_RULES, (rule) => geometricMeanOf(magnitudeOf(results, { rule }), { below: 1e-3 })),
    },
    {
      claim: 'On the first transition alone, TDRC is stable only for a regularization β below 2γ − 1 = 0.8',
      source: OUR_CHECK,
      paper: 'the bound follows from the expected update',
      test: (results) =>
        all({
          '|θ| at β = 0.5': geometricMeanOf(magnitudeOf(results, { regularization: 0.5 }), { below: 1e-3 }),
          'at β = 1': geometricMeanOf(magnitudeOf(results, { regularization: 1 }), { above: 1000 }),
        }),
    },
  ],
};
