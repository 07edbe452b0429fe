/** The one confidence interval, of claims, sweeps and reports. */
import jStat from 'jstat';
import { mean } from './statistics.js';

export interface Interval {
  mean: number;
  low: number;
  high: number;
}

/**
 * Student's interval is exact only for normal values. At 95% it would call two equal methods different a little more
 * than one time in twenty on five runs that are not normal; the extra point keeps that rate under 5%.
 */
const PERCENT = 96;
export const INTERVAL_NAME = `${PERCENT}% t interval`;

/** The mean with Student's t interval. One value has no spread to measure, and both bounds are then the value. */
export function meanInterval(values: readonly number[]): Interval {
  const [centre, count] = [mean(values), values.length];
  if (values.every((value) => value === values[0])) {
    const only = values[0] ?? NaN;
    return { mean: only, low: only, high: only };
  }
  const standardError = Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / (count - 1));
  const halfWidth = standardError * jStat.studentt.inv(0.5 + PERCENT / 200, count - 1);
  return { mean: centre, low: centre - halfWidth, high: centre + halfWidth };
}
