import * as v from 'valibot';
import { options, seed, whole } from '../core/options.js';
import { type CreditConfig, creditSchema } from '../credit/index.js';

export const CELLS = ['gru', 'lstm', 'gated', 'rtu', 'rnn', 'leaky', 'tarnn', 'columnar'] as const;
export const MAX_HORIZON = 10_000;
export const MAX_HORIZONS = 200;

export interface Settings {
  horizons: number[];
  cell: (typeof CELLS)[number];
  credit: CreditConfig;
  seed: number;
}

export const settingsEntries = {
  horizons: v.optional(
    v.pipe(
      v.array(whole(1, MAX_HORIZON), 'a list of numbers of rows'),
      v.transform((horizons) => [...new Set(horizons)].sort((a, b) => a - b)),
      v.check(
        (horizons) => horizons.length >= 1 && horizons.length <= MAX_HORIZONS,
        `from 1 to ${MAX_HORIZONS} horizons`,
      ),
    ),
    [1],
  ),
  cell: v.optional(v.picklist(CELLS), 'gru'),
  credit: v.optional(creditSchema, { kind: 'snap', n: 1 }),
  seed: v.optional(seed, 0),
};

export const settingsSchema = options(settingsEntries);
