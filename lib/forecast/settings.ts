import * as v from 'valibot';
import { options, seed, whole } from '../core/options.js';
import { type CreditConfig, creditSchema } from '../credit/index.js';
import { type CellConfig, cellKinds } from '../models/cells/index.js';
import { MAX_HORIZON, MAX_HORIZONS } from './limits.js';

export interface Settings {
  horizons: number[];
  cell: CellConfig['kind'];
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
  cell: v.optional(v.picklist(Object.keys(cellKinds) as CellConfig['kind'][]), 'gru'),
  credit: v.optional(creditSchema, { kind: 'snap', n: 1 }),
  seed: v.optional(seed, 0),
};

export const settingsSchema = options(settingsEntries);
