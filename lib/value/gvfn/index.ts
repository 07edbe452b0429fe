export type {
  AuxiliaryRnnOptions,
  GvfNetworkOptions,
  GvfReadoutOptions,
  PredictorOptions,
} from './config.js';
export { horizonQuestions, randomQuestions } from './generators.js';
export type { HorizonQuestionOptions, RandomQuestionOptions } from './generators.js';
export { AuxiliaryRnn, GvfNetwork } from './networks.js';
export type { RecurrentPredictor } from './predictor.js';
export type { CumulantTerm, GvfEvent, GvfQuestion } from './questions.js';
export { recurrentGtd, recurrentTd } from './rules.js';
export type { GvfnRuleConfig, RecurrentGtdOptions, RecurrentTdOptions } from './rules.js';
export type { GvfTransition } from './transition.js';
