/** Many linear value functions, each with its own question, over one stream of features. */
import * as v from 'valibot';
import { ConfigError, StateError } from '../core/errors.js';
import { options, parse, whole } from '../core/options.js';
import { checkOutput, copyVector, type Vector } from '../core/vectors.js';
import { readCheckpoint, writeCheckpoint } from '../io/checkpoint.js';
import { optimizerSchema, type OptimizerConfig } from '../models/optimizers.js';
import { HordeLearning } from './horde-learning.js';
import { architectureOf } from './models/architecture.js';
import { modelSchemas, type LinearConfig } from './models/configs.js';
import { mergeWeight } from './models/linear-function.js';
import { eachActive, readSparse } from './observations.js';
import type { TraceRule } from './rule.js';
import { recipeFor, ruleSchema } from './rules/registry.js';
import { ANY, checkComplete, checkObject, FRACTION, NOT_NEGATIVE, readEach } from './transitions.js';
import type { Features, RuleConfig } from './types.js';

export interface HordeOptions {
  /** A step costs questions × features, even if the observations are sparse. */
  model: LinearConfig;
  questions: number;
  rule: RuleConfig;
  optimizer: OptimizerConfig;
  /** 1 if left out. Results do not depend on it. */
  threads?: number;
}

/** Each of `cumulant`, `discount` and `ratio` is one number for each question, or one for all of them. */
export interface HordeTransition {
  observation: Features;
  cumulant: number | Vector;
  discount: number | Vector;
  /** 1 if left out. */
  ratio?: number | Vector;
}

const KIND = 'Horde';
const threads = v.optional(whole(1, 1024), 1);
const schema = options({
  model: v.pipe(
    v.looseObject({ kind: v.literal('linear', 'linear(), the model of every horde') }),
    modelSchemas.linear,
  ),
  questions: whole(1, 2 ** 27),
  rule: ruleSchema,
  optimizer: optimizerSchema,
  threads,
});
const storedSchema = v.object({
  config: schema,
  started: v.boolean(),
  steps: whole(0, Number.MAX_SAFE_INTEGER),
});

function tracesFor({ model, rule, optimizer }: HordeOptions): TraceRule {
  const refuse = (what: string, reason: string): never => {
    throw new ConfigError(`A Horde cannot use ${what}, as ${reason}.`);
  };
  if (optimizer.kind === 'obgd' || optimizer.clip) {
    refuse(
      optimizer.clip ? 'clip' : 'obgd()',
      'each weight moves before the size of the whole step is known',
    );
  }
  const { traces, extras } = recipeFor(rule, architectureOf(model), optimizer);
  if (extras?.includes('expected'))
    refuse(`${rule.kind}()`, 'each question would need next features of its own');
  return traces ?? refuse(`this ${rule.kind}()`, 'it keeps more than a trace and a number for each question');
}

export class Horde {
  private readonly config: HordeOptions;
  private readonly traces: TraceRule;
  private learning: HordeLearning | undefined;
  private started = false;

  constructor(settings: HordeOptions) {
    this.config = parse(KIND, schema, settings);
    this.traces = tracesFor(this.config);
    this.learning = new HordeLearning(this.config, this.traces);
  }

  /** The transitions learned from. */
  get steps(): number {
    return this.live.steps;
  }

  /** Begins an episode: every trace is cleared. */
  start(observation: Features): void {
    this.staged('start(): observation', observation).start();
    this.started = true;
  }

  /** Learns from one transition. Returns the predictions at its observation, made before learning from it. */
  step(transition: HordeTransition, output?: Float32Array): Float32Array {
    const learning = this.sound;
    if (!this.started) throw new StateError('step(): no episode has begun. Call start(observation) first.');
    checkObject(transition, '{ observation, cumulant, discount }');
    const { observation, cumulant, discount, ratio = 1 } = transition;
    readEach('step(): cumulant', cumulant, ANY, learning.cumulants);
    readEach('step(): discount', discount, FRACTION, learning.discounts);
    readEach('step(): ratio', ratio, NOT_NEGATIVE, learning.ratios);
    const into = this.outputOr('step(): output', output);
    into.set(this.staged('step(): observation', observation).step());
    return into;
  }

  /** Every question's value at `observation`. Nothing changes. */
  predict(observation: Features, output?: Float32Array): Float32Array {
    const into = this.outputOr('predict(): output', output);
    into.set(this.staged('predict(): observation', observation).predict());
    return into;
  }

  /** `weight` is questions × features. */
  parameters(): Record<string, Float32Array> {
    return { weight: this.sound.weights() };
  }

  /** It also revives a horde that has diverged; `start` must come next. */
  setParameters(named: Record<string, Vector>): void {
    const old = this.live;
    const weight = mergeWeight(named, old.matrix());
    if (old.failure) {
      checkComplete(named, { weight });
      this.learning = new HordeLearning(this.config, this.traces, old.steps);
      this.started = false;
      old.dispose();
    }
    this.live.setWeights(weight);
  }

  async save(path: string): Promise<void> {
    const { started, steps } = this;
    const content = { config: { ...this.config, threads: undefined }, started, steps };
    await writeCheckpoint(path, KIND, { content, tensors: this.sound.snapshot() });
  }

  /** The number of threads is not stored. */
  static async load(path: string, settings: { threads?: number } = {}): Promise<Horde> {
    const chosen = parse('Horde.load()', options({ threads }), settings);
    return readCheckpoint(path, KIND, ({ content, tensors }) => {
      const { config, started, steps } = parse('the checkpoint', storedSchema, content);
      const horde = new Horde({ ...config, ...chosen });
      horde.live.restore(tensors, steps);
      horde.started = started;
      return horde;
    });
  }

  dispose(): void {
    this.learning?.dispose();
    this.learning = undefined;
  }

  private get live(): HordeLearning {
    if (!this.learning) throw new StateError('This Horde was disposed.');
    return this.learning;
  }

  private get sound(): HordeLearning {
    const { live } = this;
    if (live.failure) throw live.failure;
    return live;
  }

  private staged(where: string, observation: unknown): HordeLearning {
    const { sound } = this;
    const { features, sparse } = this.config.model;
    if (sparse) {
      const active = readSparse(where, observation, features);
      sound.incoming.fill(0);
      eachActive(active, (index, value) => (sound.incoming[index] += value));
    } else copyVector(where, observation, features, sound.incoming);
    return sound;
  }

  private outputOr(where: string, output: unknown): Float32Array {
    if (output === undefined) return new Float32Array(this.config.questions);
    checkOutput(where, output, this.config.questions);
    return output;
  }
}
