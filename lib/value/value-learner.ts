/** Learns one value function from a stream of transitions. */
import * as v from 'valibot';
import { DivergenceError, StateError } from '../core/errors.js';
import { options, parse, seed } from '../core/options.js';
import type { Vector } from '../core/vectors.js';
import { creditSchema, type CreditConfig } from '../credit/index.js';
import { readCheckpoint, writeCheckpoint } from '../io/checkpoint.js';
import type { CellConfig } from '../models/cells/index.js';
import { optimizerSchema, type OptimizerConfig } from '../models/optimizers.js';
import { architectureOf, modelSchema } from './models/architecture.js';
import type { LinearConfig, MlpConfig } from './models/configs.js';
import { Parts, type Architecture } from './parts.js';
import type { Learning, Recipe } from './rule.js';
import { recipeFor, ruleSchema } from './rules/registry.js';
import { begin } from './trace-learning.js';
import { checkComplete, TransitionReader } from './transitions.js';
import type { Features, RuleConfig, Transition } from './types.js';

export interface ValueLearnerOptions {
  model: LinearConfig | MlpConfig | CellConfig;
  /** For a cell: a forward rule, or a sliding `tbptt`. */
  credit?: CreditConfig;
  rule: RuleConfig;
  optimizer: OptimizerConfig;
  /** For the initial weights, and whatever else is drawn; 0 if left out. */
  seed?: number;
}

const KIND = 'ValueLearner';
const schema = options({
  model: modelSchema,
  credit: v.optional(creditSchema),
  rule: ruleSchema,
  optimizer: optimizerSchema,
  seed: v.optional(seed, 0),
});
const storedSchema = v.object({ config: schema, started: v.boolean(), parts: v.unknown() });

interface Live {
  parts: Parts;
  learning: Learning;
}

export class ValueLearner {
  private readonly config: v.InferOutput<typeof schema>;
  private readonly architecture: Architecture;
  private readonly recipe: Recipe;
  private readonly reader: TransitionReader;
  private state: Live | undefined;
  private started = false;
  private failure: DivergenceError | undefined;

  constructor(settings: ValueLearnerOptions) {
    const config = (this.config = parse(KIND, schema, settings));
    this.architecture = architectureOf(config.model, config.credit);
    this.recipe = recipeFor(config.rule, this.architecture, config.optimizer);
    this.state = this.build();
    this.reader = new TransitionReader(this.architecture, config.rule, this.recipe);
  }

  /** The transitions learned from. */
  get steps(): number {
    return this.live.parts.steps;
  }

  /** The value of the latest observation. */
  get prediction(): number {
    return this.running('prediction').learning.estimate.values()[0];
  }

  /** Begins an episode: traces, and the state of a cell, are cleared. `state` is as in a transition. */
  start(observation: Features, extras?: { state?: number | Vector }): void {
    const { learning } = this.sound;
    const checked = this.reader.observation('start(): observation', observation);
    const state = this.reader.state('start(): state', extras?.state);
    try {
      learning.start(checked, state);
    } catch (error) {
      throw this.noted(error);
    }
    this.started = true;
  }

  /** Learns from the move to `observation`, and returns its TD error. */
  step(transition: Transition): number {
    const { parts, learning } = this.running('step()');
    const sample = this.reader.read(transition);
    try {
      const error = learning.step(sample);
      parts.steps++;
      return error;
    } catch (error) {
      throw this.noted(error);
    }
  }

  /** The value of `observation`; with a cell, its value if it came next. Nothing changes. */
  predict(observation: Features): number {
    return this.sound.learning.estimate.peek(
      this.reader.observation('predict(): observation', observation),
    )[0];
  }

  parameters(): Record<string, Float32Array> {
    return this.sound.learning.estimate.parameters();
  }

  /** Sets some or all of the weights. Setting all of them revives a learner that has diverged; `start` must come next. */
  setParameters(named: Record<string, Vector>): void {
    const old = this.live;
    const state = this.failure ? this.build() : old;
    state.learning.estimate.setParameters(named);
    if (state === old) return;
    checkComplete(named, state.learning.estimate.parameters());
    state.parts.steps = old.parts.steps;
    old.parts.dispose();
    [this.state, this.started, this.failure] = [state, false, undefined];
  }

  async save(path: string): Promise<void> {
    const { content, tensors } = this.sound.parts.snapshot();
    const { config, started } = this;
    await writeCheckpoint(path, KIND, { content: { config, started, parts: content }, tensors });
  }

  static load(path: string): Promise<ValueLearner> {
    return readCheckpoint(path, KIND, ({ content, tensors }) => {
      const stored = parse('the checkpoint', storedSchema, content);
      const learner = new ValueLearner(stored.config);
      learner.live.parts.restore({ content: stored.parts, tensors });
      learner.started = stored.started;
      return learner;
    });
  }

  dispose(): void {
    this.state?.parts.dispose();
    this.state = undefined;
  }

  private build(): Live {
    const { recipe, config } = this;
    const parts = new Parts(this.architecture, config.optimizer, config.seed);
    return { parts, learning: begin(recipe, parts) };
  }

  private noted(error: unknown): unknown {
    if (!(error instanceof DivergenceError)) return error;
    // A cell counts its own steps, with each `start` among them.
    const step = this.steps + 1;
    return (this.failure =
      error.step === step ? error : new DivergenceError('the state or the prediction', step));
  }

  private get live(): Live {
    if (!this.state) throw new StateError('This ValueLearner was disposed.');
    return this.state;
  }

  private get sound(): Live {
    const { live } = this;
    if (this.failure) throw this.failure;
    return live;
  }

  private running(call: string): Live {
    const { sound } = this;
    if (!this.started) throw new StateError(`${call}: no episode has begun. Call start(observation) first.`);
    return sound;
  }
}
