/** Online scaling of observations and rewards (Elsayed et al. 2024). */

const EPSILON = 1e-8;

/** Running means and variances, by Welford's method. */
export class ObservationScaler {
  /** The count, the means, then the sums of squared deviations. It is all that a checkpoint needs. */
  readonly state: Float64Array;

  /** Scaled values are held within ±`limit`. */
  constructor(
    private readonly length: number,
    private readonly limit = Infinity,
  ) {
    this.state = new Float64Array(1 + 2 * length);
  }

  update(values: ArrayLike<number>): void {
    const { state, length } = this;
    const share = 1 / ++state[0];
    for (let i = 0; i < length; i++) {
      const deviation = values[i] - state[1 + i];
      state[1 + i] += share * deviation;
      state[1 + length + i] += deviation * (values[i] - state[1 + i]);
    }
  }

  /** The sample deviation of entry `i`; 1 until there are two samples. */
  deviation(i: number): number {
    const count = this.state[0];
    return count < 2 ? 1 : Math.sqrt(this.state[1 + this.length + i] / (count - 1) + EPSILON);
  }

  /** Writes (values − mean) / deviation to `into`, which may be `values`, and returns it. */
  scale(values: ArrayLike<number>, into: Float32Array): Float32Array {
    const { state, length, limit } = this;
    for (let i = 0; i < length; i++) {
      const scaled = (values[i] - state[1 + i]) / this.deviation(i);
      into[i] = scaled > limit ? limit : scaled < -limit ? -limit : scaled;
    }
    return into;
  }
}

/** Divides rewards by the running deviation of their discounted sum, u ← γ(1 − done)u + r. */
export class RewardScaler {
  /** u, then its count, mean and sum of squared deviations. It is all that a checkpoint needs. */
  readonly state = new Float64Array(4);

  constructor(private readonly discount: number) {}

  /** Takes the reward into the statistics, and returns it scaled. `ended` is true at either kind of end. */
  scale(reward: number, ended: boolean): number {
    const { state } = this;
    const sum = (state[0] = (ended ? 0 : this.discount * state[0]) + reward);
    const deviation = sum - state[2];
    state[2] += deviation / ++state[1];
    state[3] += deviation * (sum - state[2]);
    return reward / this.deviation;
  }

  /** What rewards are divided by. While every sum has been the same it is their size, or 1 if they were zero. */
  get deviation(): number {
    const [, count, mean, squares] = this.state;
    return squares > 0 ? Math.sqrt(squares / (count - 1)) : Math.abs(mean) || 1;
  }
}
