import { Random } from './random.js';

export interface Interval {
  mean: number;
  low: number;
  high: number;
}

export function mean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

/** The mean with a 95% percentile-bootstrap interval. The same values always give the same interval. */
export function bootstrap(values: readonly number[], resamples = 1000): Interval {
  const random = new Random(0, 'bootstrap');
  const means = Float64Array.from({ length: resamples }, () =>
    mean(values.map(() => values[random.integer(values.length)])),
  ).sort();
  const tail = Math.floor(0.025 * resamples);
  return { mean: mean(values), low: means[tail], high: means[resamples - 1 - tail] };
}
