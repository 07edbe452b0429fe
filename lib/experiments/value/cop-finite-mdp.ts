/** The COP rules on a finite MDP, where the true covariate shift and the on-policy fixed point are known. */
import { Random } from '../../core/random.js';
import { mean } from '../../core/statistics.js';
import { using } from '../../learner/gradients.js';
import { sgd } from '../../models/optimizers.js';
import { Walk } from '../../tasks/prediction/walk.js';
import type { FiniteMdp } from '../../value/mdp/finite-mdp.js';
import { architectureOf } from '../../value/models/architecture.js';
import { linear } from '../../value/models/configs.js';
import { RuleParts } from '../../value/parts.js';
import { copShift } from '../../value/rules/cop-td.js';
import { logCopShift } from '../../value/rules/log-cop-td.js';
import { ValueLearner } from '../../value/value-learner.js';
import type { RunContext } from '../experiment.js';
import type { Metrics } from '../results.js';
import { weightedSquare } from './common.js';
import { type Contender, rateOf, ruleOf } from './cop-comparison.js';

const LOOKS = 50;

export interface Trial {
  mdp: FiniteMdp;
  steps: number;
  /** Log-COP-TD's γ_log. */
  logDiscount: number;
}

/** Calls `step` for a whole run, and returns `error` at its end, and its mean over the second half. */
function lateError(
  steps: number,
  { record }: RunContext,
  name: string,
  step: () => void,
  error: () => number,
): Metrics {
  const errors: number[] = [];
  for (let look = 1; look <= LOOKS; look++) {
    for (let t = 0; t < steps / LOOKS; t++) step();
    errors.push(error());
    record((look * steps) / LOOKS, { [name]: errors[look - 1] });
  }
  return { error: mean(errors.slice(LOOKS / 2)), lastError: errors[LOOKS - 1] };
}

/**
 * Learns the shift ρ_d alone, over the MDP's features, of which those from `firstOne` on add up to 1 in every state.
 * The error is the sum of `errorAt` over the states.
 */
export function shiftError(
  { rule, decay, second }: Contender,
  { mdp, steps, logDiscount }: Trial,
  firstOne: number,
  errorAt: (estimate: number, truth: number) => number,
  context: RunContext,
): Metrics {
  const features = mdp.definition.features.map((row) => Float64Array.from(row));
  const [{ length }, visits] = [features[0], mdp.stationary()];
  const truth = mdp.stationary('target').map((share, s) => share / visits[s]);
  const parts = new RuleParts(architectureOf(linear({ features: length })), sgd({ rate: 0 }), 0);
  const shift = (rule === 'copTd' ? copShift(decay) : logCopShift(decay, logDiscount))(
    parts,
    length,
    firstOne,
  );
  const walk = new Walk(mdp, new Random(context.seed, 'walk'));
  const step = (): void => {
    shift.leave(features[walk.state], walk.next().ratio);
    shift.arrive(features[walk.state], second);
  };
  const error = (): number =>
    features.reduce((sum, row, s) => sum + errorAt(shift.estimate(row), truth[s]), 0);
  return lateError(steps, context, 'shiftError', step, error);
}

/** The d_π-weighted squared distance from the on-policy fixed point (eq. 11). Shift and values share their features. */
export function valueError(
  contender: Contender,
  { mdp, steps, logDiscount }: Trial,
  context: RunContext,
): Metrics {
  const weighting = mdp.stationary('target');
  const goal = mdp.predictions(mdp.fixedPoint({ weighting }));
  const walk = new Walk(mdp, new Random(context.seed, 'walk'));
  const features = walk.observation.length;
  const config = {
    model: linear({ features }),
    rule: ruleOf(contender, features, logDiscount),
    optimizer: sgd({ rate: rateOf(contender) }),
  };
  return using(new ValueLearner(config), (learner) => {
    learner.start(walk.observation, { state: walk.observation });
    const step = (): void => {
      const { observation, reward, discount, ratio } = walk.next();
      learner.step({ observation, reward, discount, ratio, state: observation });
    };
    const error = (): number => weightedSquare(weighting, mdp.predictions(learner.parameters().weight), goal);
    return lateError(steps, context, 'valueError', step, error);
  });
}
