/** The on-policy step-size studies of Sutton et al. 2009: how much speed does each gradient rule give up? */
import { mean } from '../../core/statistics.js';
import { BOYAN_START, boyanChain, randomWalk as walk, WALK_START } from '../../tasks/prediction/mdps.js';
import type { FiniteMdp } from '../../value/mdp/finite-mdp.js';
import { type Experiment, grid, type Statement } from '../experiment.js';
import { all, lower } from '../verdict.js';
import { GRADIENT_TD, powersOfTwo, ruleNamed } from './common.js';
import { ratesOf, sweepRates, type Swept, tunedInFleets } from './rate-sweep.js';

type Setting = { problem: string; rule: string; auxiliaryScale: number } & Swept;

/** The paper's 100 runs take seconds, so the default size is the full one. */
const SEEDS = { judged: 100, tuning: 20 };

interface Study {
  name: string;
  problems: Record<string, FiniteMdp>;
  from: number;
  steps: number;
  rates: number[];
  scales: number[];
}

function orderOn(problem: string): Statement<Setting> {
  return {
    claim: `By the mean root PBE, GTD1 is slower than GTD2, and GTD2 than TDC and TD (${problem})`,
    source: 'Figure 5',
    paper: 'the same order',
    test(results) {
      const error = (rule: string) => results.sample({ problem, rule }, 'error');
      return all({
        'GTD2 and GTD1': lower(error('gtd2'), error('gtd1')),
        'TDC and GTD2': lower(error('tdc'), error('gtd2')),
        'TD and GTD2': lower(error('td'), error('gtd2')),
      });
    },
  };
}

function study({ name, problems, from, steps, rates, scales }: Study): Experiment<Setting> {
  return {
    name,
    paper: GRADIENT_TD,
    fullTime: 'about 10 seconds',
    plan(size) {
      const tiny = size === 'tiny';
      const axes = { problem: Object.keys(problems), rate: tiny ? [1 / 16, 1 / 8] : rates };
      const candidates = [
        ...grid<Setting>({ ...axes, rule: ['gtd1', 'gtd2', 'tdc'], auxiliaryScale: tiny ? [1] : scales }),
        ...grid<Setting>({ ...axes, rule: ['td'], auxiliaryScale: [1] }),
      ];
      const search = {
        over: ['rate', 'auxiliaryScale'] as const,
        metric: 'error',
        seeds: tiny ? 1 : SEEDS.tuning,
      };
      return {
        ...tunedInFleets(candidates, search),
        seeds: tiny ? 1 : SEEDS.judged,
        budget: `${tiny ? 100 : steps} steps, at the best learning rates and auxiliary scales in powers of 2`,
      };
    },
    run(setting, { seed, size, record }) {
      const { problem, rule, auxiliaryScale } = setting;
      const mdp = problems[problem];
      return sweepRates(mdp, {
        rule: ruleNamed(rule, rule === 'td' ? {} : { auxiliaryScale }),
        rates: ratesOf(setting),
        seed,
        from,
        steps: size === 'tiny' ? 100 : steps,
        looks: 50,
        error: (weights) => Math.sqrt(mdp.objectives(weights).projectedBellmanError),
        look: (step, error) => record(step, { error }),
        summary: (errors) => ({ error: mean(errors) }),
      });
    },
    claims: () => Object.keys(problems).map(orderOn),
  };
}

/** An episode lasts 9 steps on average, so this is about 200 of them. */
export const randomWalk = study({
  name: 'random-walk',
  problems: {
    'tabular features': walk('tabular'),
    'inverted features': walk('inverted'),
    'dependent features': walk('dependent'),
  },
  from: WALK_START,
  steps: 1800,
  rates: powersOfTwo(-7, -1),
  scales: powersOfTwo(-2, 1),
});

/** About 100 episodes. */
export const boyan = study({
  name: 'boyan',
  problems: { 'Boyan chain': boyanChain() },
  from: BOYAN_START,
  steps: 900,
  rates: powersOfTwo(-5, 1),
  scales: powersOfTwo(-3, 1),
});
