/** The comparison of Hallak and Mannor 2017, Figure 3: each rule's distance from the on-policy fixed point. */
import type { RuleConfig } from '../../value/types.js';
import { type Claim, type Estimate, grid, listed, type Results } from '../experiment.js';
import { ruleNamed } from './common.js';

/** `decay` is β, and `second` the rate of the shift or the scale of the second weights' rate. */
export type Contender = { problem: string; rule: string; decay: number; second: number };

/** The paper's rate is 0.05 for every rule, and its follow-on trace carries a factor of 1 − β (eq. 8). */
export function rateOf({ rule, decay }: Contender): number {
  return 0.05 * (rule === 'etd' ? 1 - decay : 1);
}

export function contenders(problems: string[], tiny: boolean): Contender[] {
  const axes = (rule: string[], decay: number[], second: number[]): Contender[] =>
    grid<Contender>({ problem: problems, rule, decay: tiny ? [0] : decay, second: tiny ? [0.01] : second });
  return [
    ...axes(['copTd', 'logCopTd'], [0], [0.003, 0.03]),
    ...axes(['etd'], [0.5, 0.9], [0]),
    ...axes(['gtd'], [0], [0.01, 1]),
  ];
}

export function ruleOf({ rule, decay, second }: Contender, stateFeatures: number): RuleConfig {
  if (rule === 'etd') return ruleNamed(rule, { decay });
  return ruleNamed(
    rule,
    rule === 'gtd' ? { auxiliaryScale: second } : { decay, shiftRate: second, stateFeatures },
  );
}

export function comparison(problem: string, results: Results<Contender>): Claim[] {
  const best = (rule: string) => results.where({ problem, rule }).best('error').estimate('error');
  const cost = ({ diverged, mean }: Estimate): number => (diverged > 0 ? Infinity : mean);
  const better = (rules: string[]): Estimate => rules.map(best).reduce((a, b) => (cost(b) < cost(a) ? b : a));
  const [cop, other] = [better(['copTd', 'logCopTd']), better(['etd', 'gtd'])];
  const clear = cop.clearlyBelow(other) || other.clearlyBelow(cop);
  return [
    {
      claim: `One of the two COP rules ends nearer the on-policy fixed point than ETD(0, β) and GTD(0) (${problem})`,
      paper: 'comparable to ETD, with at least one better; GTD is worse',
      measured: `squared distance: ${listed(['copTd', 'logCopTd', 'etd', 'gtd'], best)}`,
      holds: cost(cop) < cost(other),
      ...(!clear && { note: 'The intervals overlap, so this size does not decide it.' }),
    },
  ];
}
