import * as v from 'valibot';
import { ConfigError, mismatch } from '../../core/errors.js';
import { nonNegative, options, parse, seed, whole } from '../../core/options.js';
import { type LearnerConfig, learnerEntries, parseLearnerConfig } from '../config.js';

export interface FleetConfig extends Omit<LearnerConfig, 'batch'> {
  /** The number of members. */
  size: number;
  /** Each member's seed. Left out, member i has `seed` + i. */
  seeds?: readonly number[];
  /** Each member's rate, in place of the optimizer's. */
  rates?: readonly number[];
}

const schema = options({
  ...learnerEntries,
  batch: v.optional(v.never('none, as each member has one stream')),
  size: whole(1, 2 ** 22),
  seeds: v.optional(v.array(seed)),
  rates: v.optional(v.array(nonNegative)),
});

/** @internal What the members share, and what each has of its own. */
export interface Roster {
  shared: LearnerConfig;
  seeds: Float64Array;
  rates: Float64Array;
}

/** @internal */
export function parseRoster(where: string, input: unknown): Roster {
  const { size, seeds, rates, ...rest } = parse(where, schema, input);
  for (const [name, list] of Object.entries({ seeds, rates })) {
    if (list && list.length !== size)
      throw new ConfigError(
        mismatch(`${where}, option "${name}"`, `${size} entries, one for each member`, list),
      );
  }
  const shared = parseLearnerConfig(where, rest);
  return {
    shared,
    seeds: Float64Array.from({ length: size }, (_, i) => seeds?.[i] ?? rest.seed + i),
    rates: Float64Array.from({ length: size }, (_, i) => rates?.[i] ?? shared.optimizer.rate),
  };
}

/** @internal The config of one member as a Learner. */
export function memberConfig({ shared, seeds, rates }: Roster, member: number): LearnerConfig {
  return {
    ...shared,
    seed: seeds[member],
    optimizer: { ...shared.optimizer, rate: rates[member] },
    threads: undefined,
  };
}

/** @internal A config without what may differ between members. */
export function shapeOf({
  cell,
  readout,
  credit,
  optimizer,
  updateEvery,
  batch,
  pruning,
}: LearnerConfig): unknown {
  return JSON.parse(
    JSON.stringify({
      cell,
      readout,
      credit,
      optimizer: { ...optimizer, rate: undefined },
      updateEvery,
      batch,
      pruning,
    }),
  );
}
