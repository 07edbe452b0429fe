/** The collision task, against the figures of an outside study. */
import { Random } from '../../core/random.js';
import { mean } from '../../core/statistics.js';
import { grouped } from '../../core/text.js';
import { collision as task } from '../../tasks/prediction/mdps.js';
import { type Experiment, grid, OUR_CHECK, sized, type Statement } from '../experiment.js';
import { lower, meanOf } from '../verdict.js';
import { powersOfTwo, ruleNamed, weightedSquare } from './common.js';
import { ratesOf, sweepRates, type Swept, tunedInFleets } from './rate-sweep.js';

type Setting = { rule: string; lambda: number } & Swept;

const PUBLISHED = [
  { title: 'off-policy TD(0)', rule: 'td', lambda: 0, error: 0.32 },
  { title: 'ETD(0)', rule: 'etd', lambda: 0, error: 0.126 },
  { title: 'TD(1)', rule: 'td', lambda: 1, error: 0.108 },
];
/** The classic TDRC(λ), and that of Elelimy et al. 2025, table 2. */
const [CLASSIC, DEEP] = ['gtd', 'tdrc'];

const sizeOf = sized({
  tiny: { steps: 200, rates: [2 ** -7], seeds: 1 },
  default: { steps: 20_000, rates: powersOfTwo(-10, -4), seeds: 300 },
  full: { steps: 20_000, rates: powersOfTwo(-18, 0), seeds: 500 },
});

function published({ title, rule, lambda, error }: (typeof PUBLISHED)[number]): Statement<Setting> {
  return {
    claim: `At its best learning rate, the mean root value error of ${title} is within 20% of the published one`,
    source: OUR_CHECK,
    paper: `about ${error}`,
    test: (results) =>
      meanOf(results.sample({ rule, lambda }, 'error'), { above: 0.8 * error, below: 1.2 * error }),
  };
}

export const collision: Experiment<Setting> = {
  name: 'collision',
  paper: 'Ghiassian and Sutton 2021',
  fullTime: 'about 2 minutes',
  plan(size) {
    const { steps, rates, seeds } = sizeOf(size);
    const candidates = [
      ...PUBLISHED.flatMap(({ rule, lambda }) =>
        grid<Setting>({ rule: [rule], lambda: [lambda], rate: rates }),
      ),
      ...grid<Setting>({ rule: [CLASSIC, DEEP], lambda: [0.9], rate: [2 ** -5] }),
    ];
    return {
      ...tunedInFleets(candidates, { over: ['rate'], metric: 'error', seeds: 50 }),
      seeds,
      budget: `${grouped(steps)} steps, at the best of ${rates.length} learning rates`,
    };
  },
  run(setting, { seed, size, record }) {
    const { rule, lambda } = setting;
    const mdp = task(new Random(seed, 'features'));
    const [weighting, truth] = [mdp.stationary(), mdp.values()];
    const first = Math.sqrt(weightedSquare(weighting, truth, Array<number>(8).fill(0)));
    return sweepRates(mdp, {
      rule: ruleNamed(rule, rule === CLASSIC ? { lambda, regularization: 1, auxiliaryScale: 1 } : { lambda }),
      rates: ratesOf(setting),
      seed,
      steps: sizeOf(size).steps,
      looks: 200,
      error: (weights) => Math.sqrt(weightedSquare(weighting, truth, mdp.predictions(weights))),
      look: (step, error) => step % 400 === 0 && record(step, { error }),
      // The trapezoid rule.
      summary: (errors) => ({ error: (mean(errors) + mean([first, ...errors.slice(0, -1)])) / 2 }),
    });
  },
  claims: () => [
    ...PUBLISHED.map(published),
    {
      claim:
        'At λ = 0.9 and a learning rate of 2⁻⁵, the classic TDRC blows up (a mean error over 1) in fewer runs than tdrc()',
      source: OUR_CHECK,
      paper: 'it has only the classic form',
      test(results) {
        const blewUp = (rule: string) =>
          results.sample({ rule }, 'error').map((error) => Number(!(error < 1)));
        return lower(blewUp(CLASSIC), blewUp(DEEP));
      },
    },
  ],
};
