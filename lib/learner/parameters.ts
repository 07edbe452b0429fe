/** A model's parameters, between the form that native code stores and the dense, named form that users see. */
import { InputError, mismatch } from '../core/errors.js';
import { Random } from '../core/random.js';
import { copyVector } from '../core/vectors.js';
import { type CellConfig, cellKinds } from '../models/cells/index.js';
import type { Wiring } from '../models/wiring.js';
import type { Slot } from '../native/engine.js';

export type Parameters = Record<string, Float32Array>;

/** First values, in the stored form: uniform as in PyTorch, then whatever the cell makes of that. */
export function initialParameters(
  cell: CellConfig,
  slots: Slot[],
  seed: number,
  wiring?: Wiring,
): Parameters {
  const kind = cellKinds[cell.kind];
  const { units } = kind.native(cell);
  const random = new Random(seed, 'weights');
  const parameters: Parameters = {};
  let fanIn = units;
  for (const { name, shape, size } of slots) {
    // A readout's bias follows its weight, and takes the same bound.
    if (!name.startsWith('readout.')) fanIn = wiring?.covers(name) ? wiring.fanIn : units;
    else if (shape.length === 2) fanIn = shape[1];
    const bound = 1 / Math.sqrt(fanIn);
    const values = (parameters[name] = new Float32Array(size));
    for (let i = 0; i < size; i++) values[i] = random.uniform(-bound, bound);
  }
  kind.initialise?.(parameters, cell, random);
  for (const { name } of slots) if (wiring?.covers(name)) wiring.clearEmpty(parameters[name]);
  return parameters;
}

export function denseShape({ name, shape }: Slot, wiring?: Wiring): number[] {
  return wiring?.covers(name) ? [shape[0], wiring.pattern.columns] : shape;
}

/** Checks some or all of the parameters, and returns copies in the stored form. */
export function storedParameters(where: string, given: unknown, slots: Slot[], wiring?: Wiring): Parameters {
  if (typeof given !== 'object' || given === null || Object.keys(given).length === 0) {
    throw new InputError(mismatch(where, 'an object of named arrays, as parameters() returns', given));
  }
  const stored: Parameters = {};
  for (const [name, values] of Object.entries(given)) {
    const slot = slots.find((candidate) => candidate.name === name);
    if (slot === undefined)
      throw new InputError(
        mismatch(where, `names among ${slots.map((known) => known.name).join(', ')}`, name),
      );
    const dense = new Float32Array(denseShape(slot, wiring).reduce((a, b) => a * b));
    copyVector(`${where}: ${name}`, values, dense.length, dense);
    stored[name] = wiring?.covers(name) ? wiring.compact(`${where}: ${name}`, dense) : dense;
  }
  return stored;
}
