/** Backpropagation through a readout that learns by LMS: the reference for Master-User's meta-gradient. */
import { inner } from '../../value/mdp/algebra.js';

/**
 * The derivative of Σ ½eₜ² by each step's state hₜ, where eₜ = wₜ·hₜ − yₜ and wₜ₊₁ = wₜ − rate·eₜ·hₜ. Each loss is
 * followed back through `window` steps, its own included. `readout` is w₀, with the bias last.
 */
export function lmsCotangents(
  states: Float32Array,
  targets: Float32Array,
  readout: number[],
  rate: number,
  window: number,
): number[][] {
  const units = readout.length - 1;
  let weights = readout;
  const steps = Array.from(targets, (target, t) => {
    const h = [...states.subarray(t * units, (t + 1) * units), 1];
    const step = { h, w: weights, e: inner(weights, h) - target };
    weights = weights.map((weight, i) => weight - rate * step.e * h[i]);
    return step;
  });
  const cotangents = steps.map(({ w, e }) => w.slice(0, units).map((weight) => e * weight));
  steps.forEach((last, end) => {
    let byWeights = last.h.map((value) => last.e * value);
    for (let t = end - 1; t >= 0 && t > end - window; t--) {
      const { h, w, e } = steps[t];
      const byError = -rate * inner(byWeights, h);
      for (let i = 0; i < units; i++) cotangents[t][i] += byError * w[i] - rate * e * byWeights[i];
      byWeights = byWeights.map((value, i) => value + byError * h[i]);
    }
  });
  return cotangents;
}
