/** The dense functions, whose trace and optimizer are one native pass. */
import { take, vector, type Snapshot } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import type { NativeTraces } from '../../native/value.js';
import type { Move } from './traced-function.js';

/** Between a function's own order of weights, which is padded, and the order in files. */
export interface Layout {
  pack(vector: Float32Array): Float32Array;
  unpack(flat: Float32Array, into: Float32Array): void;
}

export abstract class NativeFunction<Kernel extends NativeTraces> {
  private updates = 0;

  constructor(
    readonly kernel: Kernel,
    protected readonly layout: Layout,
  ) {}

  accumulate(keep: number, add: number): void {
    this.kernel.scalars[0] = keep;
    this.kernel.scalars[1] = add;
    this.kernel.accumulate();
  }

  clearTrace(): void {
    this.kernel.trace.fill(0);
  }

  protected apply(move: Move, rate: number, weights?: Float32Array): boolean {
    const { scalars } = this.kernel;
    scalars[0] = move.keep;
    scalars[1] = move.add;
    scalars[2] = move.trace;
    scalars[3] = move.here;
    scalars[4] = move.next;
    scalars[5] = move.shrink;
    scalars[6] = rate;
    scalars[7] = move.error;
    return this.kernel.update(++this.updates, weights);
  }

  /** The vectors to be saved, each shaped like the weights. */
  protected vectors(): Record<string, Float32Array | undefined> {
    const { trace, means, squares } = this.kernel;
    return { 'rule.trace': trace, 'rule.means': means, 'rule.squares': squares };
  }

  snapshot(): Snapshot {
    const tensors = { 'rule.updates': vector(Float64Array.of(this.updates)) } as Tensors;
    for (const [name, held] of Object.entries(this.vectors())) {
      if (held) tensors[name] = vector(this.layout.pack(held));
    }
    return { content: null, tensors };
  }

  restore({ tensors }: Snapshot): void {
    [this.updates] = take(tensors, 'rule.updates', Float64Array, 1);
    const { length } = this.layout.pack(this.kernel.trace);
    for (const [name, held] of Object.entries(this.vectors())) {
      if (held) this.layout.unpack(take(tensors, name, Float32Array, length), held);
    }
  }

  dispose(): void {
    this.kernel.dispose();
  }
}
