/** Learning curves of bounded size. */
import { InputError, mismatch } from '../core/errors.js';
import type { Curve } from './types.js';

export const MOST_POINTS = 10_000;

/** A curve that keeps every `stride`-th point and the latest, and doubles its stride when it is full. */
export interface ThinnedCurve extends Curve {
  stride: number;
  seen: number;
}

function add(curve: ThinnedCurve, step: number, value: number): void {
  if (curve.seen > 0 && (curve.seen - 1) % curve.stride !== 0) {
    curve.steps.pop();
    curve.values.pop();
  }
  if (curve.steps.length === MOST_POINTS) {
    curve.steps = curve.steps.filter((_, i) => i % 2 === 0);
    curve.values = curve.values.filter((_, i) => i % 2 === 0);
    curve.stride *= 2;
  }
  curve.steps.push(step);
  curve.values.push(value);
  curve.seen++;
}

export class Recorder {
  readonly thinned: Map<string, ThinnedCurve>;

  constructor(saved: Record<string, ThinnedCurve> = {}) {
    this.thinned = new Map(Object.entries(saved));
  }

  record(step: number, values: Record<string, number>): void {
    const where = 'record(step, values)';
    if (!Number.isFinite(step)) throw new InputError(mismatch(where, 'a finite step', step));
    const entries = typeof values === 'object' && values !== null ? Object.entries(values) : undefined;
    if (!entries?.every(([, value]) => typeof value === 'number')) {
      throw new InputError(mismatch(where, 'values that are numbers by name, such as { loss }', values));
    }
    for (const [name, value] of entries) {
      let curve = this.thinned.get(name);
      if (!curve) this.thinned.set(name, (curve = { steps: [], values: [], stride: 1, seen: 0 }));
      add(curve, step, value);
    }
  }

  get curves(): Record<string, Curve> {
    return Object.fromEntries(
      [...this.thinned].map(([name, { steps, values }]) => [name, { steps, values }]),
    );
  }
}
