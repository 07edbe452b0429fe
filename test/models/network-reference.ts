/** The layers in float64, as plain loops over PyTorch's definitions. */

const ACTIVATIONS = {
  identity: (x) => x,
  tanh: Math.tanh,
  sigmoid: (x) => 1 / (1 + Math.exp(-x)),
  relu: (x) => Math.max(x, 0),
  leakyRelu: (x) => (x > 0 ? x : 0.01 * x),
};

function convolve({ kind, channels, kernel, stride = 1, padding = 0 }, [height, width, depth], x, take) {
  const transposed = kind === 'convTranspose';
  const extent = (n) =>
    transposed
      ? (n - 1) * stride - 2 * padding + kernel
      : Math.floor((n + 2 * padding - kernel) / stride) + 1;
  const [high, wide] = [extent(height), extent(width)];
  const weight = take(channels * depth * kernel * kernel);
  const bias = take(channels);
  const y = Array.from({ length: high * wide * channels }, (_, i) => bias[i % channels]);
  for (let out = 0; out < high * wide; out++) {
    for (let from = 0; from < height * width; from++) {
      const tap = (o, i) => (transposed ? o - i * stride : i - o * stride) + padding;
      const [a, b] = [tap(Math.floor(out / wide), Math.floor(from / width)), tap(out % wide, from % width)];
      if (a < 0 || b < 0 || a >= kernel || b >= kernel) continue;
      for (let o = 0; o < channels; o++) {
        for (let i = 0; i < depth; i++) {
          const pair = transposed ? i * channels + o : o * depth + i;
          y[out * channels + o] += weight[(pair * kernel + a) * kernel + b] * x[from * depth + i];
        }
      }
    }
  }
  return { y, shape: [high, wide, channels] };
}

/** The outputs for one row, from parameters in the portable order. */
export function reference({ inputs, layers }, parameters, input): number[] {
  let used = 0;
  const take = (count) => parameters.slice(used, (used += count));
  let shape = typeof inputs === 'number' ? [1, 1, inputs] : inputs;
  let x: number[] = Array.from(input);
  for (const layer of layers) {
    if (layer.kind === 'dense') {
      const weight = take(layer.units * x.length);
      x = take(layer.units).map((bias, row) =>
        x.reduce((sum, entry, k) => sum + weight[row * x.length + k] * entry, bias),
      );
      shape = [1, 1, layer.units];
    } else if (layer.kind === 'layerNorm') {
      const mean = x.reduce((a, b) => a + b) / x.length;
      const variance = x.reduce((a, b) => a + (b - mean) ** 2, 0) / x.length;
      x = x.map((entry) => (entry - mean) / Math.sqrt(variance + 1e-5));
    } else if (layer.kind === 'activation') x = x.map(ACTIVATIONS[layer.name]);
    else if (layer.kind === 'reshape') shape = layer.shape;
    else ({ y: x, shape } = convolve(layer, shape, x, take));
  }
  return x;
}
