import * as v from 'valibot';
import { ConfigError } from '../core/errors.js';
import { belowOne, options, parse, seed, whole } from '../core/options.js';
import { type CreditConfig, creditKinds, creditSchema } from '../credit/index.js';
import { type CellConfig, cellKinds, cellSchema } from '../models/cells/index.js';
import { type OptimizerConfig, optimizerSchema } from '../models/optimizers.js';
import { type ReadoutConfig, readoutSchema } from '../models/readout.js';

/** Gradual magnitude pruning of `weight_hh`, along the cubic of Zhu and Gupta (2017). All but `sparsity` count steps. */
export interface PruningConfig {
  /** The share of its stored weights that is zero from `end` on. */
  sparsity: number;
  /** 0 if left out. */
  start?: number;
  end: number;
  /** 1,000 if left out. */
  every?: number;
}

/** Where a learner runs. A checkpoint can be loaded with other values than it was saved with. */
export interface Placement {
  /** Threads for batches and large influence updates. Results do not depend on their number. 1 if left out. */
  threads?: number;
  backend?: 'cpu' | 'cuda';
}

export interface LearnerConfig extends Placement {
  cell: CellConfig;
  readout: ReadoutConfig;
  credit: CreditConfig;
  optimizer: OptimizerConfig;
  /** Holds the weights for this many steps, then applies the sum of their gradients. Left out, it is the rule's window, or 1. */
  updateEvery?: number;
  /** Streams that share the weights. Their gradients are averaged. */
  batch?: number;
  pruning?: PruningConfig;
  /** 0 if left out. */
  seed?: number;
}

const stepCount = (least: number): v.GenericSchema<number> => whole(least, Number.MAX_SAFE_INTEGER);

const placementEntries = {
  threads: v.optional(whole(1, 256)),
  backend: v.optional(v.picklist(['cpu', 'cuda'])),
};

/** @internal */
export const learnerEntries = {
  cell: cellSchema,
  readout: readoutSchema,
  credit: creditSchema,
  optimizer: optimizerSchema,
  updateEvery: v.optional(stepCount(1)),
  batch: v.optional(whole(1, 2 ** 20)),
  pruning: v.optional(
    options({
      sparsity: belowOne,
      start: v.optional(stepCount(0)),
      end: stepCount(1),
      every: v.optional(stepCount(1)),
    }),
  ),
  seed: v.optional(seed, 0),
  ...placementEntries,
};

const schema = options(learnerEntries);

/** @internal */
export const placementSchema = options(placementEntries);

/** @internal Returns a checked copy, or throws a ConfigError that gives the reason. */
export function parseLearnerConfig(where: string, input: unknown): LearnerConfig {
  const config = parse(where, schema, input);
  const { cell, credit, pruning } = config;
  const refusal = creditKinds[credit.kind].refusal?.(credit, config);
  if (refusal !== undefined)
    throw new ConfigError(`${where}: ${credit.kind}() is refused here, because ${refusal}.`);
  if (pruning && !cellKinds[cell.kind].recurrent)
    throw new ConfigError(`${where}: ${cell.kind}() has no weight_hh to prune.`);
  if (pruning && pruning.end <= (pruning.start ?? 0))
    throw new ConfigError(`${where}: pruning must end after it starts.`);
  return config;
}

/** @internal */
export function updateInterval({ updateEvery, credit }: LearnerConfig): number | 'window' {
  return updateEvery ?? creditKinds[credit.kind].updateEvery?.(credit) ?? 1;
}
