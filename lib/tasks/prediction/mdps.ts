/** The small prediction problems of the TD literature. */
import type { Random } from '../../core/random.js';
import type { MdpOutcome } from '../../value/mdp/definition.js';
import { FiniteMdp } from '../../value/mdp/finite-mdp.js';

export function list<Entry>(count: number, entry: (index: number) => Entry): Entry[] {
  return Array.from({ length: count }, (_, index) => entry(index));
}

function evenly(outcomes: MdpOutcome[]): MdpOutcome[] {
  return outcomes.map((outcome) => ({ ...outcome, probability: 1 / outcomes.length }));
}

/** Two actions, the first with the same probability in every state. */
function either(states: number, first: number): number[][] {
  return list(states, () => [first, 1 - first]);
}

export const BAIRD_WEIGHTS = [1, 1, 1, 1, 1, 1, 10, 1];

/** Baird's (1995) star. The solid action leads to the last state, and the other to any of the rest. All values are 0. */
export function baird({ discount = 0.99, target = 1, behavior = 1 / 7 } = {}): FiniteMdp {
  return new FiniteMdp({
    outcomes: list(7, () => [[{ next: 6 }], evenly(list(6, (next) => ({ next })))]),
    discount,
    features: list(7, (s) => [...list(7, (i) => (i === s ? 2 - Number(s === 6) : 0)), s === 6 ? 2 : 1]),
    target: either(7, target),
    behavior: either(7, behavior),
  });
}

/** A state of value θ leads to one of value 2θ, which leads to itself. There is no reward. */
export function thetaTwoTheta(discount: number): FiniteMdp {
  return new FiniteMdp({
    outcomes: list(2, () => [[{ next: 1 }]]),
    discount,
    features: [[1], [2]],
    target: [[1], [1]],
  });
}

const WALK_FEATURES = {
  tabular: list(5, (s) => list(5, (i) => Number(i === s))),
  inverted: list(5, (s) => list(5, (i) => Number(i !== s) / 2)),
  dependent: [
    [1, 0, 0],
    [1, 1, 0],
    [1, 1, 1],
    [0, 1, 1],
    [0, 0, 1],
  ].map((row) => row.map((entry) => entry / Math.hypot(...row))),
};
export type WalkFeatures = keyof typeof WALK_FEATURES;
export const WALK_START = 2;

/** Five states in a row. Leaving by the right end pays 1. */
export function randomWalk(features: WalkFeatures): FiniteMdp {
  const move = (next: number): MdpOutcome =>
    next < 0 || next > 4 ? { next: WALK_START, reward: Number(next > 4), discount: 0 } : { next };
  return new FiniteMdp({
    outcomes: list(5, (s) => [evenly([move(s - 1), move(s + 1)])]),
    discount: 1,
    features: WALK_FEATURES[features],
    target: list(5, () => [1]),
  });
}

export const BOYAN_START = 12;

/** Boyan's (2002) chain: 13 states and an end, with values −2s, and four features that interpolate between them. */
export function boyanChain(): FiniteMdp {
  const moves = (s: number): MdpOutcome[] => {
    if (s === 0) return [{ next: BOYAN_START, discount: 0 }];
    return s === 1 ? [{ next: 0, reward: -2 }] : evenly([1, 2].map((hop) => ({ next: s - hop, reward: -3 })));
  };
  return new FiniteMdp({
    outcomes: list(13, (s) => [moves(s)]),
    discount: 1,
    features: list(13, (s) => list(4, (i) => Math.max(0, 1 - Math.abs(s / 4 - i)))),
    target: list(13, () => [1]),
  });
}

/** Hallak and Mannor's (2017) chain: the behaviour leans left by 0.01, the target right. The right half pays 1. */
export function leaningChain(states: number, features: (state: number) => number[]): FiniteMdp {
  return new FiniteMdp({
    outcomes: list(states, (s) =>
      [Math.max(s - 1, 0), Math.min(s + 1, states - 1)].map((next) => [
        { next, reward: Number(s >= states / 2) },
      ]),
    ),
    discount: 0.99,
    features: list(states, features),
    target: either(states, 0.49),
    behavior: either(states, 0.51),
  });
}

export interface RandomMdpOptions {
  features: number[][];
  discount: number;
  /** The probability of the first of two actions under each policy. */
  target: number;
  behavior: number;
  /** The chance that an action ends the episode, which begins again in state 0. */
  ending?: number;
  /** How many states are drawn for each action; 3 if left out. */
  branches?: number;
}

/** Each action leads to the next state of a ring or to one of some drawn states, with drawn chances and rewards. */
export function randomMdp(random: Random, settings: RandomMdpOptions): FiniteMdp {
  const { features, discount, target, behavior, ending = 0, branches = 3 } = settings;
  const states = features.length;
  const moves = (s: number): MdpOutcome[] => {
    const shares = list(branches + 1, () => random.uniform());
    const total = shares.reduce((sum, share) => sum + share) / (1 - ending);
    const reward = random.uniform();
    const next = [(s + 1) % states, ...random.sample(states, branches)];
    const onward = shares.map((share, i) => ({ next: next[i], reward, probability: share / total }));
    return [...onward, { next: 0, reward, probability: ending, discount: 0 }];
  };
  return new FiniteMdp({
    outcomes: list(states, (s) => [moves(s), moves(s)]),
    discount,
    features,
    target: either(states, target),
    behavior: either(states, behavior),
  });
}

/** The bits of each of 2^`bits` states, and a constant. */
export function binaryFeatures(bits: number): number[][] {
  return list(2 ** bits, (s) => [...list(bits, (bit) => (s >> bit) & 1), 1]);
}

/** The collision task (Ghiassian and Sutton 2021), with three of six features drawn for each state. */
export function collision(random: Random): FiniteMdp {
  const restart = (reward: number): MdpOutcome[] =>
    evenly(list(4, (next) => ({ next, reward, discount: 0 })));
  return new FiniteMdp({
    outcomes: list(8, (s) => [s === 7 ? restart(1) : [{ next: s + 1 }], restart(0)]),
    discount: 0.9,
    features: list(8, () => random.sample(6, 3)).map((on) => list(6, (i) => Number(on.includes(i)))),
    target: either(8, 1),
    behavior: list(8, (s) => (s < 4 ? [1, 0] : [0.5, 0.5])),
  });
}
