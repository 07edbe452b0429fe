/** Parameters by name, over a flat array that holds them one after another. */
import { InputError, mismatch } from '../core/errors.js';
import { copyVector, type Vector } from '../core/vectors.js';
import { take } from '../io/checkpoint.js';
import type { Tensor, Tensors } from '../io/safetensors.js';

export class NamedParameters {
  readonly count: number = 0;
  private readonly parts = new Map<string, { shape: number[]; start: number; length: number }>();

  constructor(shapes: Iterable<[name: string, shape: number[]]>) {
    for (const [name, shape] of shapes) {
      const length = shape.reduce((a, b) => a * b, 1);
      this.parts.set(name, { shape, start: this.count, length });
      this.count += length;
    }
  }

  /** Views of `flat`. */
  tensors(flat: Float32Array): Record<string, Tensor & { data: Float32Array }> {
    return Object.fromEntries(
      Array.from(this.parts, ([name, { shape, start, length }]) => [
        name,
        { shape, data: flat.subarray(start, start + length) },
      ]),
    );
  }

  /** Copies of the parts of `flat`. */
  split(flat: Float32Array): Record<string, Float32Array> {
    return Object.fromEntries(
      Object.entries(this.tensors(flat)).map(([name, { data }]) => [name, data.slice()]),
    );
  }

  /** Checks a user's parameters and writes them over their parts of `flat`, a staging copy, which it returns. */
  merge(named: Record<string, Vector>, flat: Float32Array): Float32Array {
    if (typeof named !== 'object' || named === null)
      throw new InputError(mismatch('setParameters()', 'arrays by name', named));
    for (const [name, values] of Object.entries(named)) {
      const part = this.parts.get(name);
      if (!part)
        throw new InputError(
          mismatch('setParameters()', `a name among ${[...this.parts.keys()].join(', ')}`, name),
        );
      copyVector(`setParameters(), "${name}"`, values, part.length, flat, part.start);
    }
    return flat;
  }

  /** The flat array of a checkpoint's tensors, all of which must be there. */
  join(tensors: Tensors): Float32Array {
    const flat = new Float32Array(this.count);
    for (const [name, { start, length }] of this.parts)
      flat.set(take(tensors, name, Float32Array, length), start);
    return flat;
  }
}
