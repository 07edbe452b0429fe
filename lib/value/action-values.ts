/** A trace rule over action values, with the greedy action as its target: the learning half of Q(λ) and QRC(λ). */
import { ConfigError } from '../core/errors.js';
import type { Snapshot } from '../io/checkpoint.js';
import type { OptimizerConfig } from '../models/optimizers.js';
import { ModelFunction, type Model } from './models/model-function.js';
import { Parts, type Architecture } from './parts.js';
import { Sample } from './rule.js';
import { recipeFor } from './rules/registry.js';
import { TraceLearning } from './trace-learning.js';
import type { RuleConfig } from './types.js';

export interface ActionValuesOptions {
  /** One output an action. A rule with a second estimator calls it twice. */
  model(seed: number): Model;
  rule: RuleConfig;
  optimizer: OptimizerConfig;
  seed: number;
}

/** Its inputs are not checked. */
export class ActionValues {
  /** The model of the values, as against that of a second estimator. */
  readonly model: Model;
  private readonly parts: Parts;
  private readonly learning: TraceLearning;
  private readonly sample = new Sample();

  constructor({ model, rule, optimizer, seed }: ActionValuesOptions) {
    const architecture: Architecture = {
      inputs: 0,
      form: 'network',
      create: (config, drawn) => new ModelFunction(model(drawn), config),
    };
    const { traces } = recipeFor(rule, architecture, optimizer);
    if (!traces) throw new ConfigError(`${rule.kind}() cannot learn action values: it is not a trace rule`);
    this.parts = new Parts(architecture, optimizer, seed);
    this.learning = new TraceLearning(this.parts, traces);
    this.model = (this.learning.estimate as ModelFunction).model;
    this.sample.lambda = rule.lambda ?? 0;
  }

  /** A new episode: traces and recurrent state are cleared. */
  start(observation: Float32Array): void {
    this.learning.start(observation);
  }

  /** The values at the present observation, borrowed until the next call. */
  values(): Float32Array {
    return this.learning.estimate.values();
  }

  peek(observation: Float32Array): Float32Array {
    return this.learning.estimate.peek(observation);
  }

  /** Learns from taking `action` at the present observation, and moves on. Returns the TD error. */
  step(transition: { action: number; reward: number; discount: number; observation: Float32Array }): number {
    const { sample } = this;
    sample.observation = transition.observation;
    sample.reward = transition.reward;
    sample.discount = transition.discount;
    const error = this.learning.step(sample, transition.action);
    this.parts.steps++;
    return error;
  }

  /** Moves on without learning. */
  observe(observation: Float32Array): void {
    this.learning.skipTo(observation);
  }

  cutTraces(): void {
    this.learning.cutTraces();
  }

  parameters(): Record<string, Float32Array> {
    return this.learning.estimate.parameters();
  }

  setParameters(named: Record<string, Float32Array>): void {
    this.learning.estimate.setParameters(named);
  }

  snapshot(): Snapshot {
    return this.parts.snapshot();
  }

  restore(snapshot: Snapshot): void {
    this.parts.restore(snapshot);
  }

  dispose(): void {
    this.parts.dispose();
  }
}
