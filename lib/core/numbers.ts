export function clamp(value: number, low: number, high: number): number {
  return value < low ? low : value > high ? high : value;
}

/** The first index, counted from `at`, of the largest of `count` numbers. */
export function indexOfLargest(values: ArrayLike<number>, at = 0, count = values.length): number {
  let best = 0;
  for (let i = 1; i < count; i++) if (values[at + i] > values[at + best]) best = i;
  return best;
}
