export { Horde, type HordeOptions, type HordeTransition } from './horde.js';
export { linear, mlp } from './models/configs.js';
export type { LinearConfig, LinearOptions, MlpConfig, MlpOptions } from './models/configs.js';
export type { SparseFeatures } from './observations.js';
export * from './rules/index.js';
export type { AuxiliaryOptions, Features, RuleConfig, RuleOptions, Transition } from './types.js';
export { ValueLearner, type ValueLearnerOptions } from './value-learner.js';
