/** Everything that a rule holds. Whatever is made here is saved, restored and freed with the learner. */
import { DivergenceError, InputError, mismatch } from '../core/errors.js';
import { checkFits, checkStored } from '../core/memory.js';
import { nest, take, unnest, vector, type Snapshot } from '../io/checkpoint.js';
import type { Tensors } from '../io/safetensors.js';
import { rateAt, type OptimizerConfig } from '../models/optimizers.js';
import type { Move, Part, TracedFunction } from './models/traced-function.js';

/** A model, as far as rules need to know it. */
export interface Architecture {
  /** The length of an observation. */
  inputs: number;
  form: 'linear' | 'sparse' | 'network' | 'recurrent';
  create(optimizer: OptimizerConfig, seed: number): TracedFunction;
}

/** The part whose tensors keep their own names in a checkpoint: the weights that users see. */
export const VISIBLE = 'visible';

export class Parts implements Part {
  /** Transitions learned from, the present one left out. */
  steps = 0;
  private readonly held = new Map<string, Part>();

  constructor(
    readonly architecture: Architecture,
    readonly optimizer: OptimizerConfig,
    readonly seed: number,
  ) {}

  get rate(): number {
    return rateAt(this.optimizer, this.steps);
  }

  keep<P extends Part>(name: string, part: P): P {
    this.held.set(name, part);
    return part;
  }

  /** A new function of the learner's architecture. Each has its own initial weights. */
  function(name: string): TracedFunction {
    const seed = name === VISIBLE ? this.seed : this.seed ^ 0x5bd1e995;
    return this.keep(name, this.architecture.create(this.optimizer, seed));
  }

  /** `count` zeros. */
  numbers(name: string, count: number): Float64Array {
    checkStored(count);
    checkFits('The rule', 8 * count, 'Use fewer features.');
    const numbers = new Float64Array(count);
    this.keep(name, {
      snapshot: () => ({ content: null, tensors: { numbers: vector(numbers) } }),
      restore: ({ tensors }) => numbers.set(take(tensors, 'numbers', Float64Array, count)),
    });
    return numbers;
  }

  /** Returns `value`, or throws a DivergenceError if it is not finite. */
  finite(what: string, value: number): number {
    if (!Number.isFinite(value)) throw new DivergenceError(what, this.steps + 1);
    return value;
  }

  update(moved: TracedFunction, move: Move, rate: number): void {
    if (!moved.update(move, rate)) throw new DivergenceError('a weight', this.steps + 1);
  }

  snapshot(): Snapshot {
    const content: Record<string, unknown> = { steps: this.steps };
    const tensors: Tensors = {};
    for (const [name, part] of this.held) {
      const snapshot = part.snapshot();
      content[name] = snapshot.content;
      Object.assign(tensors, name === VISIBLE ? snapshot.tensors : nest(name, snapshot.tensors));
    }
    return { content, tensors };
  }

  restore({ content, tensors }: Snapshot): void {
    const contents = (content ?? {}) as Record<string, unknown>;
    const { steps } = contents;
    if (typeof steps !== 'number' || !Number.isSafeInteger(steps) || steps < 0) {
      throw new InputError(mismatch('the count of steps', 'a whole number', steps));
    }
    this.steps = steps;
    for (const [name, part] of this.held) {
      part.restore({ content: contents[name], tensors: name === VISIBLE ? tensors : unnest(name, tensors) });
    }
  }

  dispose(): void {
    for (const part of this.held.values()) part.dispose?.();
    this.held.clear();
  }
}
