/** Correlations at every lag at once, by the fast Fourier transform. */
import { clamp } from '../core/numbers.js';

/** The most values of a signal. */
export const LONGEST_SIGNAL = 2 ** 14;

let space:
  Record<'real' | 'imaginary' | 'productReal' | 'productImaginary' | 'cosines', Float64Array> | undefined;

function workspace(): NonNullable<typeof space> {
  const size = 2 * LONGEST_SIGNAL;
  return (space ??= {
    real: new Float64Array(size),
    imaginary: new Float64Array(size),
    productReal: new Float64Array(size),
    productImaginary: new Float64Array(size),
    cosines: Float64Array.from({ length: size }, (_, i) => Math.cos((2 * Math.PI * i) / size)),
  });
}

/** In place, over the first `size` entries: a power of two. */
function transform(real: Float64Array, imaginary: Float64Array, size: number): void {
  const { cosines } = workspace();
  for (let i = 1, j = 0; i < size; i++) {
    let bit = size >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i >= j) continue;
    const [re, im] = [real[i], imaginary[i]];
    real[i] = real[j];
    imaginary[i] = imaginary[j];
    real[j] = re;
    imaginary[j] = im;
  }
  const quarter = cosines.length / 4;
  for (let half = 1; half < size; half *= 2) {
    const stride = cosines.length / (2 * half);
    for (let start = 0; start < size; start += 2 * half) {
      for (let k = 0, a = start, b = start + half; k < half; k++, a++, b++) {
        const cosine = cosines[k * stride];
        const sine = cosines[k * stride + quarter];
        const re = real[b] * cosine - imaginary[b] * sine;
        const im = real[b] * sine + imaginary[b] * cosine;
        real[b] = real[a] - re;
        imaginary[b] = imaginary[a] - im;
        real[a] += re;
        imaginary[a] += im;
      }
    }
  }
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
  const { real, imaginary, productReal, productImaginary } = workspace();
  const size = 2 ** Math.ceil(Math.log2(count + into.length));
  standardise(later, count, real.fill(0, count, size));
  standardise(earlier, count, imaginary.fill(0, count, size));
  // One transform of later + i·earlier holds both spectra, A and B. The second turns conj(A)·B into the sums.
  transform(real, imaginary, size);
  for (let k = 0; k < size; k++) {
    const mirror = (size - k) % size;
    const aReal = real[k] + real[mirror];
    const aImaginary = imaginary[k] - imaginary[mirror];
    const bReal = imaginary[k] + imaginary[mirror];
    const bImaginary = real[mirror] - real[k];
    productReal[k] = aReal * bReal + aImaginary * bImaginary;
    productImaginary[k] = aReal * bImaginary - aImaginary * bReal;
  }
  transform(productReal, productImaginary, size);
  for (let lag = 0; lag < into.length; lag++) into[lag] = productReal[lag] / (4 * size * (count - lag));
  return into;
}
