/** v(x) = w·x over dense features. */
import type { Vector } from '../../core/vectors.js';
import { NamedParameters } from '../../models/named-parameters.js';
import type { OptimizerConfig } from '../../models/optimizers.js';
import { createTraces, wholeVectors, type NativeLinear } from '../../native/value.js';
import type { Observation } from '../observations.js';
import { NativeFunction, type Layout } from './native-function.js';
import type { Move, TracedFunction } from './traced-function.js';

/** A linear model's weights, as `setParameters(named)` would leave them. `weight` is a copy, and is written to. */
export function mergeWeight(named: unknown, weight: Float32Array): Float32Array {
  return new NamedParameters([['weight', [weight.length]]]).merge(named as Record<string, Vector>, weight);
}

function unpadded(features: number): Layout {
  return { pack: (vector) => vector.slice(0, features), unpack: (flat, into) => into.set(flat) };
}

export class LinearFunction extends NativeFunction<NativeLinear> implements TracedFunction {
  traceFeatures = 0;
  traceWeights = 0;
  /** The live weights. */
  readonly table: Float32Array;
  private readonly output = new Float32Array(1);
  private readonly aside: Float32Array;

  /** With a `layout`, the features are laid out like another model's weights, and are padded already. */
  constructor(features: number, optimizer: OptimizerConfig, layout?: Layout) {
    super(
      createTraces(layout ? features : wholeVectors(features), optimizer, true),
      layout ?? unpadded(features),
    );
    this.table = this.kernel.weights;
    this.aside = new Float32Array(this.kernel.features.length);
  }

  start(observation: Observation): void {
    this.clearTrace();
    this.moveTo(observation);
  }

  moveTo(observation: Observation): void {
    this.kernel.features.set(observation as Float32Array);
  }

  values(): Float32Array {
    const { scalars } = this.kernel;
    this.kernel.read();
    this.output[0] = scalars[8];
    this.traceFeatures = scalars[9];
    this.traceWeights = scalars[10];
    return this.output;
  }

  peek(observation: Observation): Float32Array {
    this.aside.set(this.kernel.features);
    this.moveTo(observation);
    const values = this.values();
    this.moveTo(this.aside);
    return values;
  }

  gradient(): void {
    this.kernel.gradient.set(this.kernel.features);
  }

  nextGradient(): void {
    this.kernel.next.set(this.kernel.features);
  }

  update(move: Move, rate: number): boolean {
    return this.apply(move, rate);
  }

  parameters(): Record<string, Float32Array> {
    return { weight: this.layout.pack(this.table) };
  }

  setParameters(named: unknown): void {
    this.layout.unpack(mergeWeight(named, this.parameters().weight), this.table);
  }

  protected override vectors(): Record<string, Float32Array | undefined> {
    return { weight: this.table, observation: this.kernel.features, ...super.vectors() };
  }
}
