export { Agent, type AgentOptions, type MethodConfig, type Policy } from './agent.js';
export { evaluate, train } from './training.js';
export type { EpisodeSummary, EvaluateOptions, Evaluation, Training, TrainOptions } from './training.js';
