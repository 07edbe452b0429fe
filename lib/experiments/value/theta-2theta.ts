/** The smallest counterexample: one weight, and a state of value θ that leads to one of value 2θ. */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { sgd } from '../../models/optimizers.js';
import { thetaTwoTheta } from '../../tasks/prediction/mdps.js';
import { linear } from '../../value/models/configs.js';
import { ValueLearner } from '../../value/value-learner.js';
import { type Experiment, figure, listed } from '../experiment.js';
import { atSize, blewUp, ruleNamed, settled } from './common.js';

const DISCOUNT = 0.9;
const STEPS = { tiny: 100, default: 20_000, full: 200_000 };
const GRADIENT_RULES = ['gtd1', 'gtd2', 'tdc'];

/** `share` is how often the first state is the one updated. */
type Setting = { rule: string; share: number; regularization: number };

export const theta2Theta: Experiment<Setting> = {
  name: 'theta-2theta',
  paper: 'Tsitsiklis and Van Roy 1997; Sutton et al. 2009',
  fullTime: 'about 2 minutes',
  plan: (size) => ({
    settings: [
      ...['td', ...GRADIENT_RULES].map((rule) => ({ rule, share: 0.9, regularization: 0 })),
      ...[0.5, 1].map((regularization) => ({ rule: 'tdrc', share: 1, regularization })),
    ],
    seeds: { tiny: 1, default: 10, full: 100 }[size],
    budget: `${grouped(STEPS[size])} steps from θ = 1, with γ = ${DISCOUNT}`,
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
    for (let step = 1; step <= STEPS[size]; step++) {
      learner.start([random.uniform() < share ? 1 : 2]);
      learner.step({ observation: [2], reward: 0, discount: DISCOUNT });
      if (step % (STEPS[size] / 100) === 0) record(step, { log10Theta: Math.log10(1e-12 + magnitude()) });
    }
    return { theta: magnitude() };
  },
  judge(results, size) {
    const thetaOf = (rule: string) => results.where({ rule }).estimate('theta');
    const [weak, strong] = [0.5, 1].map((regularization) =>
      results.where({ regularization }).estimate('theta'),
    );
    const { stable, eigenvalues } = thetaTwoTheta(DISCOUNT).stability({ weighting: [0.9, 0.1] });
    return atSize(size, [
      {
        claim: 'With 90% of the updates in the first state, TD(0) diverges',
        paper: 'θ grows without bound',
        measured: `|θ| ${thetaOf('td')}; A = ${figure(eigenvalues[0].real)}`,
        holds: !stable && blewUp(thetaOf('td'), 1000),
      },
      {
        claim: 'The gradient rules bring |θ| below 0.001',
        paper: 'θ goes to 0',
        measured: listed(GRADIENT_RULES, thetaOf),
        holds: GRADIENT_RULES.every((rule) => settled(thetaOf(rule), 1e-3)),
      },
      {
        claim: 'On the first transition alone, TDRC is stable only for a regularization below 2γ − 1 = 0.8',
        paper: 'not tested; the bound follows from the expected update',
        measured: `|θ| ${weak} at 0.5; ${strong} at 1`,
        holds: settled(weak, 1e-3) && blewUp(strong, 1000),
      },
    ]);
  },
};
