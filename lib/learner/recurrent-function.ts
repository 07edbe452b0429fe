/** A cell and a linear readout as a differentiable function of its history, for rules that move the weights themselves. */
import { ConfigError, DivergenceError } from '../core/errors.js';
import { options, parse, randomState, whole } from '../core/options.js';
import { Random } from '../core/random.js';
import { checkLength, type Vector } from '../core/vectors.js';
import { type CreditConfig, creditKinds } from '../credit/index.js';
import type { Snapshot } from '../io/checkpoint.js';
import type { CellConfig } from '../models/cells/index.js';
import { sgd } from '../models/optimizers.js';
import { ALL_STREAMS, Op } from '../native/engine.js';
import { type LearnerConfig, parseLearnerConfig } from './config.js';
import { type Field, fieldsOf } from './feed.js';
import { countersSchema, firstNotFinite, Model } from './model.js';
import type { Parameters } from './parameters.js';

export interface RecurrentFunctionConfig {
  cell: CellConfig;
  /** A forward rule, or sliding `tbptt`. */
  credit: CreditConfig;
  outputs: number;
  seed?: number;
}

const contentSchema = options({
  counters: countersSchema,
  steps: whole(0, Number.MAX_SAFE_INTEGER),
  random: randomState,
});

function hasGradientAtEachStep(credit: CreditConfig): boolean {
  if (credit.kind === 'tbptt') return credit.sliding === true;
  if (credit.kind === 'uoro') return credit.memory === 1;
  if (credit.kind === 'masterUser') return credit.readoutRate === undefined;
  return credit.kind !== 'artbp' && credit.kind !== 'fpp';
}

export class RecurrentFunction {
  /** The length of `weights`, and of every vector in their layout. */
  readonly size: number;
  /** How many parameters there are: the length of what `pack` returns. */
  readonly count: number;
  private readonly config: LearnerConfig;
  private readonly input: Field;
  private readonly random: Random;
  private readonly model: Model;
  private readonly exposed: { weights: Float32Array; gradient: Float32Array };
  private steps = 0;

  constructor({ cell, credit, outputs, seed }: RecurrentFunctionConfig) {
    const held = { optimizer: sgd({ rate: 0 }), updateEvery: Number.MAX_SAFE_INTEGER };
    this.config = parseLearnerConfig('A recurrent model', {
      cell,
      credit,
      readout: { outputs },
      seed,
      ...held,
    });
    if (!hasGradientAtEachStep(this.config.credit)) {
      throw new ConfigError(
        `A recurrent model: this ${credit.kind}() has a gradient only for a sum of losses, and a trace needs that of each prediction. ` +
          'Use rtrl(), snap(n), rflo(), uoro(), masterUser(), frozen() or a sliding tbptt().',
      );
    }
    this.input = fieldsOf(this.config).input;
    this.random = new Random(seed ?? 0, 'credit');
    this.model = new Model(this.config);
    this.exposed = this.model.engine.expose();
    this.size = this.exposed.weights.length;
    this.count = this.model.parameterCount;
  }

  /** The live weights, in a padded layout of the kernel set's own. They are the same array after `restore`. */
  get weights(): Float32Array {
    return this.exposed.weights;
  }

  /** Advances the state and the traces. The outputs are valid until the next call. */
  step(x: Vector | number): Float32Array {
    const { credit } = this.config;
    const { port } = this.model;
    this.input.copy('observation', x, port.input);
    const steps = ++this.steps;
    creditKinds[credit.kind].begin?.(credit, {
      random: this.random,
      draws: port.draws,
      steps,
      open: 1,
      replay: () => undefined,
    });
    this.execute(Op.step, 1);
    this.execute(Op.close, 0);
    return port.output;
  }

  /** The outputs that `step` would give. Nothing changes. */
  peek(x: Vector | number): Float32Array {
    this.input.copy('observation', x, this.model.port.input);
    this.execute(Op.peek, 0);
    return this.model.port.output;
  }

  /** Writes ∇(cotangent · outputs) of the last step to `into`. It can be asked more than once. */
  gradient(cotangent: ArrayLike<number>, into: Float32Array): void {
    this.model.port.target.set(cotangent);
    this.execute(Op.gradient, 0);
    into.set(this.exposed.gradient);
    this.exposed.gradient.fill(0);
  }

  reset(): void {
    this.execute(Op.reset, ALL_STREAMS);
  }

  parameters(): Parameters {
    return this.model.parameters();
  }

  setParameters(parameters: Record<string, Vector>): void {
    this.model.write(this.model.check('setParameters()', parameters));
  }

  /** A vector of the weights' layout, in an order that is the same on every machine. */
  pack(vector: Float32Array): Float32Array {
    const flat = new Float32Array(this.count);
    this.model.engine.reorder(vector, flat, false);
    return flat;
  }

  unpack(flat: Float32Array, into: Float32Array): void {
    checkLength('A stored vector', flat, this.count);
    this.model.engine.reorder(into, flat, true);
  }

  /** The weights under their names, the state and the traces; not the config. */
  snapshot(): Snapshot {
    const { counters, tensors } = this.model.state();
    const broken = firstNotFinite(tensors);
    if (broken !== undefined) throw new DivergenceError(`"${broken}"`, this.steps);
    return { content: { counters, steps: this.steps, random: this.random.state }, tensors };
  }

  /** Takes on the snapshot of a function with the same config. */
  restore({ content, tensors }: Snapshot): void {
    const { counters, steps, random } = parse('A recurrent model', contentSchema, content);
    this.model.restore({ counters, tensors });
    this.steps = steps;
    this.random.state = random;
  }

  dispose(): void {
    this.model.engine.dispose();
  }

  private execute(op: number, argument: number): void {
    if (Number.isNaN(this.model.engine.execute(op, argument)))
      throw new DivergenceError('the state or the prediction', this.steps);
  }
}
