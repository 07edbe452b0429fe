import { nativeLeastSquares, type NativeLeastSquares } from '../native/least-squares.js';
import type { Stateful } from './state.js';
import { T } from './tune.js';

const RIDGE = T('ridge', 10),
  MEMORY = T('memory', 8000),
  HUBER = T('huber', 0.5);

/**
 * Ridge regression that forgets, fitted on all the features and on leading parts of them. Each row is weighted by
 * one over the size of its error, which makes the fit one of absolute error. The sums are solved afresh every few
 * rows: unlike the recursive form, that cannot blow up on an input that stays constant.
 */
export class LeastSquares implements Stateful {
  readonly saved = ['count', 'nextSolve', 'gain', 'error', 'system', 'weights'];
  private count = 0;
  private nextSolve = 0;
  /** Later rows weigh more, which is forgetting without a pass over the sums. */
  private gain = 1;
  private error = 1;
  private readonly system: Float64Array;
  private readonly factor: Float64Array;
  /** A row for each leading part, and then one for the whole. */
  private readonly weights: Float64Array;
  private readonly native: NativeLeastSquares;

  constructor(
    private readonly width: number,
    private readonly parts: readonly number[],
  ) {
    this.system = new Float64Array((width + 1) * width);
    this.factor = new Float64Array((width + 1) * width);
    this.weights = new Float64Array((parts.length + 1) * width);
    this.native = nativeLeastSquares(width);
  }

  /** The forecast of a leading part, or of the whole for `part` = the number of parts. */
  predict(x: Float32Array, part = this.parts.length): number {
    const { weights, width } = this;
    const size = part < this.parts.length ? this.parts[part] : width;
    let sum = 0;
    for (let i = 0, at = part * width; i < size; i++) sum += weights[at + i] * x[i];
    return sum;
  }

  learn(x: Float32Array, target: number): void {
    const error = Math.abs(target - this.predict(x));
    this.error += (Math.min(error, 10 * this.error + 1e-3) - this.error) / Math.min(++this.count + 1, 500);
    const weight = 1 / Math.max(error, HUBER * this.error, 1e-3);
    this.gain *= 1 + 1 / MEMORY;
    this.native.add(this.system, x, this.width, this.gain * weight, target);
    if (this.count < this.nextSolve) return;
    this.nextSolve = this.count + Math.min(this.count / 32, this.width);
    this.solve();
  }

  private solve(): void {
    const { system, factor, weights, width } = this;
    if (this.gain > 1e6) {
      for (let i = 0; i < system.length; i++) system[i] /= this.gain;
      this.gain = 1;
    }
    if (!this.native.factorise(system, factor, width, RIDGE * this.gain)) return;
    for (let part = 0; part <= this.parts.length; part++) {
      const size = this.parts[part] ?? width;
      const at = part * width;
      for (let i = size - 1; i >= 0; i--) {
        let sum = factor[width * width + i];
        for (let j = i + 1; j < size; j++) sum -= factor[i * width + j] * weights[at + j];
        weights[at + i] = sum / factor[i * width + i];
      }
    }
  }
}
