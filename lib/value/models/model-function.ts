/** A function that is not linear: a network, or a cell with a forward credit rule. */
import type { Snapshot } from '../../io/checkpoint.js';
import type { OptimizerConfig } from '../../models/optimizers.js';
import { createTraces, type NativeTraces } from '../../native/value.js';
import type { Observation } from '../observations.js';
import { NativeFunction, type Layout } from './native-function.js';
import type { Estimate, Move, Part, TracedFunction } from './traced-function.js';

/** A differentiable function of the observations so far. Its vectors are laid out like `weights`. */
export interface Model extends Estimate, Layout, Part {
  /** Live, and padded to whole vectors. */
  readonly weights: Float32Array;
  reset(): void;
  moveTo(observation: Float32Array): void;
  /** Says that `weights` were written to. */
  changed(): void;
  /** The gradient of one output at the present observation. */
  gradient(output: number, into: Float32Array): void;
  /** The Hessian of the first output at the present observation, times `direction`. */
  hessianProduct?(direction: Float32Array, into: Float32Array): void;
}

export class ModelFunction extends NativeFunction<NativeTraces> implements TracedFunction {
  readonly traceFeatures = NaN;
  readonly traceWeights = NaN;

  constructor(
    readonly model: Model,
    optimizer: OptimizerConfig,
  ) {
    super(createTraces(model.weights.length, optimizer, false), model);
  }

  start(observation: Observation): void {
    this.clearTrace();
    this.model.reset();
    this.moveTo(observation);
  }

  moveTo(observation: Observation): void {
    this.model.moveTo(observation as Float32Array);
  }

  values(): Float32Array {
    return this.model.values();
  }

  peek(observation: Observation): Float32Array {
    return this.model.peek(observation);
  }

  gradient(output: number): void {
    this.model.gradient(output, this.kernel.gradient);
  }

  nextGradient(output: number): void {
    this.model.gradient(output, this.kernel.next);
  }

  update(move: Move, rate: number): boolean {
    const finite = this.apply(move, rate, this.model.weights);
    this.model.changed();
    return finite;
  }

  parameters(): Record<string, Float32Array> {
    return this.model.parameters();
  }

  setParameters(named: unknown): void {
    this.model.setParameters(named);
  }

  override snapshot(): Snapshot {
    const { content, tensors } = this.model.snapshot();
    return { content, tensors: { ...tensors, ...super.snapshot().tensors } };
  }

  override restore(snapshot: Snapshot): void {
    this.model.restore(snapshot);
    super.restore(snapshot);
  }

  override dispose(): void {
    super.dispose();
    this.model.dispose?.();
  }
}
