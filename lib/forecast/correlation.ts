/** Correlations at every lag at once, by the fast Fourier transform. */
import FFT from 'fft.js';
import { clamp } from '../core/numbers.js';

/** The most values of a signal. */
export const LONGEST_SIGNAL = 2 ** 14;

/** The spectra, `a` and `b`, hold real and imaginary parts in turn. */
let space: Record<'signal' | 'a' | 'b', Float64Array> | undefined;
const plans = new Map<number, FFT>();

function workspace(): NonNullable<typeof space> {
  const numbers = (count: number): Float64Array => new Float64Array(count * LONGEST_SIGNAL);
  return (space ??= { signal: numbers(2), a: numbers(4), b: numbers(4) });
}

function planFor(size: number): FFT {
  const plan = plans.get(size) ?? new FFT(size);
  plans.set(size, plan);
  return plan;
}

/** Writes the signal with no mean, no line of trend, outliers pulled in, and a mean square of 1. */
function standardise(signal: (index: number) => number, count: number, into: Float64Array): void {
  const middle = (count - 1) / 2;
  for (let i = 0; i < count; i++) into[i] = signal(i);
  for (let pass = 0; pass < 3; pass++) {
    let [sum, moment, square] = [0, 0, 0];
    for (let i = 0; i < count; i++) sum += into[i];
    for (let i = 0; i < count; i++) moment += (into[i] -= sum / count) * (i - middle);
    const slope = (12 * moment) / (count ** 3 - count);
    for (let i = 0; i < count; i++) square += (into[i] -= slope * (i - middle)) ** 2;
    const factor = square > 0 ? Math.sqrt(count / square) : 0;
    const bound = pass < 2 ? 4 : Infinity;
    for (let i = 0; i < count; i++) into[i] = clamp(into[i] * factor, -bound, bound);
  }
}

/**
 * into[lag] = the correlation of later(i) with earlier(i − lag), over `count` values.
 * `into` is no longer than `count`.
 */
export function correlate(
  later: (index: number) => number,
  earlier: (index: number) => number,
  count: number,
  into: Float64Array,
): Float64Array {
  const { signal, a, b } = workspace();
  const size = 2 ** Math.ceil(Math.log2(count + into.length));
  const fft = planFor(size);
  standardise(later, count, signal.fill(0, count, size));
  fft.realTransform(a, signal);
  standardise(earlier, count, signal);
  fft.realTransform(b, signal);
  // A further forward transform turns conj(A)·B into the sums.
  for (let k = 0; k <= size; k += 2) {
    const real = a[k] * b[k] + a[k + 1] * b[k + 1];
    a[k + 1] = a[k] * b[k + 1] - a[k + 1] * b[k];
    a[k] = real;
  }
  fft.completeSpectrum(a);
  fft.transform(b, a);
  for (let lag = 0; lag < into.length; lag++) into[lag] = b[2 * lag] / (size * (count - lag));
  return into;
}
