import {
  product,
  shiftEntries,
  shiftRecipe,
  type ShiftMaker,
  type ShiftOptions,
} from '../covariate-shift.js';
import { defineRule } from '../rule.js';
import type { RuleConfig } from '../types.js';

/**
 * @internal Moves `point` to the nearest one with no negative entry and weights·point = total. That is
 * max(point − τ·weights, 0), and τ is found by dropping the entries that it would make negative (Michelot 1986).
 */
export function projectOnSimplex(point: Float64Array, weights: Float64Array, total: number): void {
  let shift = -Infinity;
  for (let last = Infinity; ;) {
    let count = 0;
    let sum = 0;
    let square = 0;
    for (let i = 0; i < point.length; i++) {
      if (weights[i] === 0 || point[i] <= shift * weights[i]) continue;
      count++;
      sum += weights[i] * point[i];
      square += weights[i] * weights[i];
    }
    if (count === 0 || count >= last) break;
    shift = (sum - total) / square;
    last = count;
  }
  if (shift === -Infinity) shift = 0;
  for (let i = 0; i < point.length; i++) {
    const entry = point[i] - shift * weights[i];
    point[i] = entry < 0 ? 0 : entry;
  }
}

const [VISITS, MASS] = [0, 1];

/** @internal n ← βn + 1;  F ← ρₜ₋₁(βF + φₜ₋₁);  θ ← Π(θ + α·θ·(F/n − φₜ)·φₜ), where Π makes ρ_d average 1 under μ. */
export const copShift =
  (decay: number): ShiftMaker =>
  (parts, length, firstOne) => {
    const weights = parts.numbers('shift', length).fill(1, firstOne);
    const trace = parts.numbers('shiftTrace', length);
    const seen = parts.numbers('shiftSeen', length);
    const counts = parts.numbers('shiftCounts', 2);
    return {
      arrive(features, rate) {
        const error = product(weights, trace) / counts[MASS] - product(weights, features);
        for (let i = 0; i < length; i++) {
          seen[i] += features[i];
          weights[i] += rate * error * features[i];
        }
        projectOnSimplex(weights, seen, ++counts[VISITS]);
      },
      estimate: (features) => product(weights, features),
      leave(features, ratio) {
        counts[MASS] = decay * counts[MASS] + 1;
        for (let i = 0; i < length; i++) {
          const entry = ratio * (decay * trace[i] + features[i]);
          // Denormal numbers are slow.
          trace[i] = entry < 1e-100 ? 0 : entry;
        }
      },
      clearTrace() {
        trace.fill(0);
        counts[MASS] = 0;
      },
    };
  };

/** @internal */
export const copTdRule = defineRule('copTd', shiftEntries, (settings) =>
  shiftRecipe(settings, false, copShift(settings.decay)),
);

/** COP-TD(λ, β) (Hallak and Mannor 2017, Algorithms 1 and 2): off-policy TD with the on-policy fixed point. */
export function copTd(settings?: ShiftOptions): RuleConfig {
  return copTdRule.configure(settings);
}
