/** Backpropagation through a readout that learns by LMS: the reference for Master-User's meta-gradient. */
import { inner } from '../../value/mdp/algebra.js';

/**
 * The derivative of Σ ½eₜ² by each step's state hₜ, where eₜ = wₜ·hₜ − yₜ and wₜ₊₁ = wₜ − rate·eₜ·hₜ. Each loss is
 * followed back to the start of its own disjoint window of `window` steps. `readout` is w₀.
 */
export function lmsCotangents(
  states: Float32Array,
  targets: Float32Array,
  readout: number[],
  rate: number,
  window: number,
): number[][] {
  const units = readout.length;
  let weights = readout;
  const steps = Array.from(targets, (target, t) => {
    const h = [...states.subarray(t * units, (t + 1) * units)];
    const step = { h, w: weights, e: inner(weights, h) - target };
    weights = weights.map((weight, i) => weight - rate * step.e * h[i]);
    return step;
  });
  const cotangents = steps.map(({ w, e }) => w.map((weight) => e * weight));
  steps.forEach((last, end) => {
    let byWeights = last.h.map((value) => last.e * value);
    for (let t = end - 1; t >= end - (end % window); t--) {
      const { h, w, e } = steps[t];
      const byError = -rate * inner(byWeights, h);
      for (let i = 0; i < units; i++) cotangents[t][i] += byError * w[i] - rate * e * byWeights[i];
      byWeights = byWeights.map((value, i) => value + byError * h[i]);
    }
  });
  return cotangents;
}
