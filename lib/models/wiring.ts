/** The connections of a sparse cell, and the way between its stored tensors and the dense ones that users see. */
import { InputError, mismatch } from '../core/errors.js';
import { checkFits, checkStored } from '../core/memory.js';
import type { Random } from '../core/random.js';
import type { Pattern } from './cells/cell.js';

export class Wiring {
  /** Every row keeps this many entries, or one fewer. */
  readonly fanIn: number;
  /** [rows][fanIn]: the columns that each row reads, in order, then −1 for an empty place. */
  readonly sources: Int32Array;

  /** Draws the connections, or takes stored ones. */
  constructor(
    readonly pattern: Pattern,
    from: Random | Int32Array,
  ) {
    this.fanIn = Math.max(1, Math.ceil(pattern.kept / pattern.rows));
    this.sources = from instanceof Int32Array ? this.checked(from) : this.draw(from);
  }

  private draw(random: Random): Int32Array {
    const { rows, columns, kept, ownColumns } = this.pattern;
    checkStored(kept);
    // A connection has an index here and in the engine, and at least a weight and a gradient.
    checkFits('This cell', 16 * rows * this.fanIn, 'Use fewer units, or more sparsity.');
    const sources = new Int32Array(rows * this.fanIn).fill(-1);
    const short = new Set(random.sample(rows, sources.length - kept));
    for (let row = 0; row < rows; row++) {
      const drawn = random.sample(columns - ownColumns, this.fanIn - Number(short.has(row)));
      const skipOwn = (column: number): number => (column < row * ownColumns ? column : column + ownColumns);
      sources.set(Int32Array.from(drawn, skipOwn).sort(), row * this.fanIn);
    }
    return sources;
  }

  private checked(sources: Int32Array): Int32Array {
    const { rows, columns } = this.pattern;
    if (sources.length === rows * this.fanIn && sources.every((source) => source >= -1 && source < columns))
      return sources;
    throw new InputError(
      mismatch('tensor "sources"', `${rows * this.fanIn} indices below ${columns}`, sources),
    );
  }

  covers(name: string): boolean {
    return this.pattern.tensors.includes(name);
  }

  /** Calls `visit` with each kept entry's index in a stored tensor of `size` entries, and in its dense form. */
  private forEachKept(size: number, visit: (stored: number, dense: number) => void): void {
    for (let i = 0; i < size; i++) {
      const source = this.sources[i % this.sources.length];
      if (source >= 0) visit(i, Math.floor(i / this.fanIn) * this.pattern.columns + source);
    }
  }

  /** Zeroes the empty places of a stored tensor. */
  clearEmpty(stored: Float32Array): void {
    for (let i = 0; i < stored.length; i++) if (this.sources[i % this.sources.length] < 0) stored[i] = 0;
  }

  expand(stored: Float32Array): Float32Array {
    const size = (stored.length / this.fanIn) * this.pattern.columns;
    checkFits('The dense form of a sparse tensor', 4 * size, 'Use fewer units.');
    const dense = new Float32Array(size);
    this.forEachKept(stored.length, (from, to) => (dense[to] = stored[from]));
    return dense;
  }

  /** Throws an InputError rather than drop a weight that the cell has no place for. `dense` is used up. */
  compact(where: string, dense: Float32Array): Float32Array {
    const stored = new Float32Array((dense.length / this.pattern.columns) * this.fanIn);
    this.forEachKept(stored.length, (to, from) => {
      stored[to] = dense[from];
      dense[from] = 0;
    });
    const stray = dense.findIndex((value) => value !== 0);
    if (stray >= 0)
      throw new InputError(
        mismatch(`${where}[${stray}]`, '0, as this sparse cell has no such connection', dense[stray]),
      );
    return stored;
  }
}
