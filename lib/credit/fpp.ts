import * as v from 'valibot';
import { nonNegative, options, tagged, whole } from '../core/options.js';
import type { CreditKind } from './rule.js';

/** Fixed-point propagation, as `fpp` returns it. */
export interface FppConfig {
  kind: 'fpp';
  /** T, the steps of one replay. */
  window: number;
  /** How many of the latest steps can be replayed; 1,000 if left out. */
  buffer: number;
  /** λ, the weight of the gap between a replayed state and the stored one; 1 if left out. */
  penalty: number;
  /** M, the updates after each step; 1 if left out. */
  updates: number;
  /** B, the replays that one update averages over; 1 if left out. */
  samples: number;
  /** The step size of the stored states, 0.1 if left out. With 0 they stay as they were recorded. */
  stateRate: number;
}

const schema = options({
  kind: v.literal('fpp'),
  window: whole(1),
  buffer: v.optional(whole(1), 1000),
  penalty: v.optional(nonNegative, 1),
  updates: v.optional(whole(1, 2 ** 16), 1),
  samples: v.optional(whole(1, 2 ** 16), 1),
  stateRate: v.optional(nonNegative, 0.1),
});

/** Fixed-point propagation (Nath et al. 2020): replay for a recurrent cell, in which the stored states are learned too. */
export function fpp(settings: { window: number } & Partial<Omit<FppConfig, 'kind'>>): FppConfig {
  return tagged('fpp', schema, settings);
}

/** @internal */
export const fppKind: CreditKind<FppConfig> = {
  schema,
  native: ({ window, buffer, samples, penalty, stateRate }) => ({
    kind: 'fpp',
    window,
    buffer,
    samples,
    penalty,
    stateRate,
  }),
  cheaper: 'a smaller buffer, or snap(1), which keeps no past steps',
  onlySums: () => true,
  // Algorithm 1 replays at every step.
  learnsWithoutTarget: true,
  scored({ buffer, updates }, turn) {
    const { draws, random } = turn;
    const stored = Math.min(turn.steps, buffer);
    for (let update = 0; update < updates; update++) {
      for (let i = 0; i < draws.length; i++) draws[i] = random.integer(stored);
      turn.replay();
    }
  },
};
