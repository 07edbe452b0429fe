/** What a credit rule tells a learner. Its work on the weights is in native/credit/; its decisions are here. */
import type * as v from 'valibot';
import type { Random } from '../core/random.js';
import type { Blueprint } from '../models/blueprint.js';
import type { ReadoutConfig } from '../models/readout.js';
import type { RuleSpec } from '../native/spec.js';

/** What a rule may use while it decides. */
export interface Turn {
  readonly random: Random;
  /** Words for the native half: random signs, or the ages of the steps to replay. */
  readonly draws: Uint32Array;
  /** Steps so far, this one included. */
  readonly steps: number;
  /** Steps in the open window, this one included. */
  readonly open: number;
  /** Replays the steps named in `draws`, and moves the weights if an update is due. */
  replay(): void;
}

/** @internal */
export interface CreditKind<Config> {
  schema: v.GenericSchema;
  native(config: Config): RuleSpec;
  /** What to use where this rule does not fit in memory. */
  cheaper?: string;
  /** The reason why the rule is not defined for this learner, if there is one. */
  refusal?(
    config: Config,
    learner: { blueprint: Blueprint; readout: ReadoutConfig; batch?: number },
  ): string | undefined;
  /** Whether it has a gradient only for a sum of losses, and not for each step's outputs. */
  onlySums?(config: Config): boolean;
  /** The steps between updates where none is given, 1 if this is left out; or 'window', for whenever one closes. */
  updateEvery?(config: Config): number | 'window';
  /** Before a step. Returns the factor on the adjoint that passes from it into the step before. */
  begin?(config: Config, turn: Turn): number;
  /** Whether the window closes after this step. A rule without this has no window. */
  closes?(config: Config, turn: Turn): boolean;
  /** After a step was scored. */
  scored?(config: Config, turn: Turn): void;
  /** Whether `scored` also follows a step without a target, as the rule learns from earlier steps. */
  learnsWithoutTarget?: boolean;
}
