/** The comparison of Hallak and Mannor 2017, figure 3: each rule's distance from the on-policy fixed point. */
import type { RuleConfig } from '../../value/types.js';
import { grid, type Size, type Statement } from '../experiment.js';
import { type Tuned, tuned } from '../tuning.js';
import { each, ratio } from '../verdict.js';
import { ruleNamed } from './common.js';

export const PAPER = 'Hallak and Mannor 2017';

/** `decay` is β, and `second` the rate of the shift or the scale of the second weights' rate. */
export type Contender = { problem: string; family: string; rule: string; decay: number; second: number };

/** The paper's rate is 0.05 for every rule, and its follow-on trace carries a factor of 1 − β (eq. 8). */
export function rateOf({ rule, decay }: Contender): number {
  return 0.05 * (rule === 'etd' ? 1 - decay : 1);
}

/** As in the paper, each family is searched over its own parameters. The two COP rules are one family. */
export function contenders(problems: string[], size: Size): Contender[] {
  const axes = (family: string, rule: string[], decay: number[], second: number[]): Contender[] =>
    grid<Contender>({
      problem: problems,
      family: [family],
      rule,
      ...(size === 'tiny' ? { decay: [0], second: [0.01] } : { decay, second }),
    });
  return [
    ...axes('COP', ['copTd', 'logCopTd'], [0], [0.003, 0.03, 0.3]),
    ...axes('ETD', ['etd'], [0, 0.5, 0.9, 0.99], [0]),
    ...axes('GTD', ['gtd'], [0], [0.001, 0.03, 1]),
  ];
}

export function tunedContenders(candidates: Contender[], seeds: number): Tuned<Contender> {
  return tuned(candidates, { over: ['rule', 'decay', 'second'], metric: 'error', seeds });
}

export function ruleOf(
  { rule, decay, second }: Contender,
  stateFeatures: number,
  logDiscount?: number,
): RuleConfig {
  if (rule === 'etd') return ruleNamed(rule, { decay });
  if (rule === 'gtd') return ruleNamed(rule, { auxiliaryScale: second });
  return ruleNamed(rule, {
    decay,
    shiftRate: second,
    stateFeatures,
    ...(rule === 'logCopTd' && { logDiscount }),
  });
}

export function comparison(problem: string, note?: string): Statement<Contender> {
  return {
    claim: `The better COP rule ends at a smaller squared distance from the on-policy fixed point than ETD(0, β) and GTD(0) (${problem})`,
    source: 'Figure 3',
    paper: 'at least one is better than ETD, and GTD is worse',
    test(results) {
      const error = (family: string) => results.sample({ problem, family }, 'error').atMost(1e6);
      return each(['ETD', 'GTD'], (family) => ratio(error('COP'), error(family), { below: 1 }));
    },
    note,
  };
}
