/** What a method is made of, named once so that saving, loading and freeing need no code of the method's own. */
import { DivergenceError } from '../../core/errors.js';
import { Random } from '../../core/random.js';
import { nest, take, unnest, vector } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import { Network, type NetworkOptions } from '../../models/network.js';
import type { OptimizerConfig } from '../../models/optimizers.js';
import { WeightOptimizer } from '../../models/weights.js';
import { averagingShare } from '../averaging.js';

export interface Part {
  snapshot(): Tensors;
  restore(tensors: Tensors): void;
  parameters?(): Record<string, Float32Array>;
  dispose?(): void;
}

/** A network with its optimizer. */
export interface Trained extends Network {
  /** Moves the weights against `scale` × `gradient`. `step` is for the error, should learning diverge. */
  descend(scale: number, step: number): void;
}

/** The average of a network over about the last tenth of its updates. It does not jitter as the network does. */
export interface Average extends Network {
  /** Call it after each update. */
  follow(): void;
}

export class Parts implements Part {
  private readonly parts = new Map<string, Part>();

  constructor(private readonly seed: number) {}

  add<P extends Part>(name: string, part: P): P {
    this.parts.set(name, part);
    return part;
  }

  /** `check` runs once the array, and every part added before it, has been restored. */
  array<A extends Float32Array | Float64Array>(name: string, values: A, check?: (values: A) => void): A {
    const type = values.constructor as new (length: number) => A;
    this.add(name, {
      snapshot: () => ({ values: vector(values) }),
      restore: (tensors) => {
        values.set(take(tensors, 'values', type, values.length));
        check?.(values);
      },
    });
    return values;
  }

  network(name: string, settings: NetworkOptions): Network {
    return this.add(name, new Network({ ...settings, seed: new Random(this.seed, name).bits() }));
  }

  trained(name: string, settings: NetworkOptions, config: OptimizerConfig): Trained {
    const network = this.network(name, settings);
    const optimizer = this.add(`${name}Optimizer`, new WeightOptimizer(network, config));
    return Object.assign(network, {
      descend(scale: number, step: number) {
        if (!optimizer.step(network.gradient, scale)) throw new DivergenceError(`the ${name} network`, step);
      },
    });
  }

  /** A network that starts as a copy of `source`, to follow it slowly. */
  follower(name: string, settings: NetworkOptions, source: Network): Network {
    const network = this.network(name, settings);
    network.copyFrom(source);
    return network;
  }

  average(name: string, settings: NetworkOptions, source: Network): Average {
    const network = this.follower(`${name}Average`, { ...settings, batch: 1 }, source);
    const updates = this.array(`${name}Updates`, new Float64Array(1));
    return Object.assign(network, {
      follow: () => network.averageFrom(source, averagingShare(updates[0]++)),
    });
  }

  parameters(): Record<string, Float32Array> {
    return Object.fromEntries(
      [...this.parts].flatMap(([name, part]) =>
        Object.entries(part.parameters?.() ?? {}).map(([key, values]) => [`${name}.${key}`, values]),
      ),
    );
  }

  snapshot(): Tensors {
    return Object.assign({}, ...[...this.parts].map(([name, part]) => nest(name, part.snapshot())));
  }

  restore(tensors: Tensors): void {
    for (const [name, part] of this.parts) part.restore(unnest(name, tensors));
  }

  dispose(): void {
    for (const part of this.parts.values()) part.dispose?.();
  }
}
