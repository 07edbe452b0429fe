/** The synthetic time series of Schlegel et al. 2018. */

/**
 * ẏ = 0.2·y(t − 17) / (1 + y(t − 17)¹⁰) − 0.1·y (eq. 6), with y = 1.2 up to time 0. It is integrated by Euler steps
 * of 0.1, and read at whole times.
 */
export function mackeyGlass(length: number): Float64Array {
  const substeps = 10;
  const past = new Float64Array(17 * substeps).fill(1.2);
  const series = new Float64Array(length);
  let y = 1.2;
  for (let t = 0, oldest = 0; t < series.length; t++) {
    series[t] = y;
    for (let i = 0; i < substeps; i++, oldest = (oldest + 1) % past.length) {
      const delayed = past[oldest];
      const fifth = delayed * delayed * delayed * delayed * delayed;
      past[oldest] = y;
      y += ((0.2 * delayed) / (1 + fifth * fifth) - 0.1 * y) / substeps;
    }
  }
  return series;
}

/** The multiple superimposed oscillator (eq. 24), at whole times. */
export function oscillator(length: number): Float64Array {
  return new Float64Array(length).map(
    (_, t) => Math.sin(0.2 * t) + Math.sin(0.311 * t) + Math.sin(0.42 * t) + Math.sin(0.51 * t),
  );
}
