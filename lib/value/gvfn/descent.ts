import { checkIndex } from '../../core/vectors.js';
import { nest, take, unnest, vector } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import type { OptimizerConfig } from '../../models/optimizers.js';
import { packed, unpackTensor, WeightOptimizer, zeros, type Weighted } from '../../models/weights.js';

export interface Model extends Weighted {
  readonly parameterCount: number;
  /** The weights by name, in the order of `pack`. */
  snapshot(): Tensors;
  dispose(): void;
}

/** Sums a model's gradients, and applies the sum after every `every` of them. */
export class Descent {
  readonly gradient: Float32Array;
  /** Whether every update has left the weights finite. */
  finite = true;
  private readonly optimizer: WeightOptimizer;
  private pending = 0;

  constructor(
    readonly model: Model,
    config: OptimizerConfig,
    private readonly every: number,
  ) {
    this.gradient = zeros(model.size);
    this.optimizer = new WeightOptimizer(model, config, every);
  }

  /** Counts a gradient that was added, and returns whether the weights moved. */
  count(): boolean {
    if (++this.pending < this.every) return false;
    this.pending = 0;
    if (!this.optimizer.step(this.gradient)) this.finite = false;
    return true;
  }

  snapshot(): Tensors {
    return {
      gradient: packed(this.model, this.gradient),
      pending: vector(Int32Array.of(this.pending)),
      ...nest('optimizer', this.optimizer.snapshot()),
    };
  }

  restore(tensors: Tensors): void {
    unpackTensor(this.model, tensors, 'gradient', this.gradient);
    this.pending = checkIndex(
      'tensor "pending"',
      take(tensors, 'pending', Int32Array, 1)[0],
      this.every,
      'a count',
    );
    this.optimizer.restore(unnest('optimizer', tensors));
  }

  dispose(): void {
    this.optimizer.dispose();
    this.model.dispose();
  }
}
