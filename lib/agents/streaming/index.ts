/** The agents that learn from each transition once: "Deep Reinforcement Learning with Gradient Eligibility Traces", §7. */
import * as v from 'valibot';
import { nonNegative, options, positive, tagged } from '../../core/options.js';
import { obgd, sgd, type OptimizerConfig } from '../../models/optimizers.js';
import type { DiscreteActions } from '../../tasks/environments/environment.js';
import { gtd2, tdc, tdrc } from '../../value/rules/gradient-td.js';
import { td } from '../../value/rules/td.js';
import type { RuleConfig } from '../../value/types.js';
import type { MethodConfig } from '../agent.js';
import type { MethodDefinition } from '../method.js';
import { streamingEntries, type StreamingConfig, type StreamingOptions } from './options.js';
import { QLearning } from './q-learning.js';
import { isImage } from './q-model.js';

export interface GradientQOptions extends StreamingOptions {
  /** The rate of the auxiliary network h, as a multiple of the optimizer's. */
  auxiliaryScale?: number;
}

export interface QrcOptions extends GradientQOptions {
  /** Shrinks the weights of h toward zero (β); 1 if left out. */
  regularization?: number;
}

type Config = StreamingConfig & QrcOptions;

function defaultSgd(shape: readonly number[]): OptimizerConfig {
  return sgd({ rate: isImage(shape) ? 1e-4 : 1e-3 });
}

function define(
  entries: v.ObjectEntries,
  rule: (config: Config) => RuleConfig,
  defaultOptimizer = defaultSgd,
): MethodDefinition<Config, DiscreteActions> {
  return {
    schema: options({ ...streamingEntries, ...entries }),
    actions: ['discrete'],
    create: (config, context) =>
      new QLearning(config, context, rule(config), config.optimizer ?? defaultOptimizer(context.shape)),
  };
}

const auxiliary = { auxiliaryScale: v.optional(positive, 0.1) };

/** @internal */
export const streamingMethods = {
  qrc: define(
    { ...auxiliary, regularization: v.optional(nonNegative, 1) },
    ({ lambda, auxiliaryScale, regularization }) => tdrc({ lambda, auxiliaryScale, regularization }),
  ),
  qc: define(auxiliary, ({ lambda, auxiliaryScale }) => tdc({ lambda, auxiliaryScale })),
  gq2: define(auxiliary, ({ lambda, auxiliaryScale }) => gtd2({ lambda, auxiliaryScale })),
  qLambda: define({}, ({ lambda }) => td({ lambda })),
  streamQ: define(
    {},
    ({ lambda }) => td({ lambda }),
    () => obgd(),
  ),
};

function configure(kind: keyof typeof streamingMethods, settings?: object): MethodConfig {
  return tagged(kind, streamingMethods[kind].schema, settings) as MethodConfig;
}

/** QRC(λ), eq. 26: Q-learning with traces and a regularised gradient correction. */
export function qrc(settings?: QrcOptions): MethodConfig {
  return configure('qrc', settings);
}

/** QC(λ): QRC(λ) without the regularisation. */
export function qc(settings?: GradientQOptions): MethodConfig {
  return configure('qc', settings);
}

/** GQ2(λ): the saddle-point form, in which the TD error reaches the values only through h. */
export function gq2(settings?: GradientQOptions): MethodConfig {
  return configure('gq2', settings);
}

/** Q(λ) (Watkins 1989). */
export function qLambda(settings?: StreamingOptions): MethodConfig {
  return configure('qLambda', settings);
}

/** Stream Q(λ) (Elsayed et al. 2024): Q(λ) with its step bounded by ObGD. */
export function streamQ(settings?: StreamingOptions): MethodConfig {
  return configure('streamQ', settings);
}
