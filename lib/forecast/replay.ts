import type { Stateful } from './state.js';

/** The features of recent rows, by the index of the series, with the outcomes of those whose time has come. */
export class Replay implements Stateful {
  readonly saved = ['x', 'units', 'outcomes'];
  readonly x: Float32Array;
  /** The size of change that counted as 1 at that row. */
  readonly units: Float64Array;
  /** The change that followed, in those units; NaN where it is not known. */
  readonly outcomes: Float32Array;

  constructor(
    readonly capacity: number,
    readonly width: number,
  ) {
    this.x = new Float32Array(capacity * width);
    this.units = new Float64Array(capacity);
    this.outcomes = new Float32Array(capacity);
  }

  /** Copies a row's features, from `first` on, to `into` at `at`. */
  read(index: number, into: Float32Array, at = 0, first = 0): void {
    const { x, width } = this;
    const from = (index % this.capacity) * width;
    for (let i = from + first, end = from + width; i < end; i++) into[at++] = x[i];
  }

  widened(width: number): Replay {
    const wider = new Replay(this.capacity, width);
    for (let row = 0; row < this.capacity; row++) this.read(row, wider.x, row * width);
    wider.units.set(this.units);
    wider.outcomes.set(this.outcomes);
    return wider;
  }
}
