/** Plain float64 forms of what the agents compute, and finite differences of them. */
import { expect } from 'vitest';
import { relativeError } from '../support/index.js';

export type Weights = Record<string, ArrayLike<number>>;

export const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
export const average = (values: number[]) => sum(values) / values.length;
export const range = (count: number) => Array.from({ length: count }, (_, i) => i);

/** Central differences. */
export function numericGradient(loss: (point: number[]) => number, point: ArrayLike<number>, step = 1e-6) {
  const at = (i: number, shift: number) =>
    loss(Array.from(point, (value, k) => value + (k === i ? shift : 0)));
  return range(point.length).map((i) => (at(i, step) - at(i, -step)) / (2 * step));
}

/** The dense layers of the network `name`, with `between` after each but the last. */
export function mlp(weights: Weights, name: string, input: ArrayLike<number>, between = Math.tanh) {
  let x = Array.from(input);
  const layers = range(8).filter((layer) => `${name}.${layer}.bias` in weights);
  for (const layer of layers) {
    const [weight, bias, before] = [weights[`${name}.${layer}.weight`], weights[`${name}.${layer}.bias`], x];
    x = Array.from(
      bias,
      (b, row) => b + sum(before.map((value, k) => value * weight[row * before.length + k])),
    );
    if (layer !== layers.at(-1)) x = x.map(between);
  }
  return x;
}

/** The weights after the network `name` takes a step of size `rate` down `loss`. */
export function descend(weights: Weights, name: string, rate: number, loss: (weights: Weights) => number) {
  const moved = { ...weights };
  for (const key of Object.keys(weights).filter((key) => key.startsWith(`${name}.`))) {
    const gradient = numericGradient((point) => loss({ ...weights, [key]: point }), weights[key]);
    moved[key] = gradient.map((slope, i) => weights[key][i] - rate * slope);
  }
  return moved;
}

/** Compares how the network `name` moved from `before`. */
export function expectSameMove(name: string, before: Weights, actual: Weights, expected: Weights) {
  const keys = Object.keys(before).filter((key) => key.startsWith(`${name}.`));
  const move = (after: Weights) =>
    keys.flatMap((key) => Array.from(after[key], (value, i) => value - before[key][i]));
  expect(Math.hypot(...move(expected)), name).toBeGreaterThan(1e-4);
  expect(relativeError(move(actual), move(expected)), name).toBeLessThan(2e-3);
}

export function softmaxPolicy(logits: number[], [action]: number[]) {
  const probabilities = logits.map((logit) => Math.exp(logit) / sum(logits.map(Math.exp)));
  return { log: Math.log(probabilities[action]), entropy: -sum(probabilities.map((p) => p * Math.log(p))) };
}

export function gaussianPolicy(outputs: number[], action: number[]) {
  const deviations = outputs.slice(action.length).map((output) => 0.05 + 1 / (1 + Math.exp(-output)));
  const density = (deviation: number, i: number) =>
    Math.exp(-((action[i] - Math.tanh(outputs[i])) ** 2) / (2 * deviation ** 2)) /
    (deviation * Math.sqrt(2 * Math.PI));
  return {
    log: sum(deviations.map(density).map(Math.log)),
    entropy: sum(deviations.map((deviation) => 0.5 * Math.log(2 * Math.PI * Math.E * deviation ** 2))),
  };
}
