import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ConfigError, InputError, MemoryError, StateError } from '../../lib/core/errors.js';
import { Random } from '../../lib/core/random.js';
import { mlpLayers, Network } from '../../lib/models/network.js';
import { adam, obgd, sgd } from '../../lib/models/optimizers.js';
import { dot, WeightOptimizer } from '../../lib/models/weights.js';
import { reference } from './network-reference.js';

const dense = (units) => ({ kind: 'dense', units });
const activation = (name) => ({ kind: 'activation', name });
const layerNorm = { kind: 'layerNorm' };
const inner = (a, b) => a.reduce((sum, entry, i) => sum + entry * b[i], 0);
const moved = (point, step, direction) => point.map((entry, i) => entry + step * direction[i]);

function expectClose(actual, expected, tolerance = 1e-4) {
  expect(actual.length).toBe(expected.length);
  const error = moved(Array.from(actual), -1, expected);
  expect(Math.sqrt(inner(error, error))).toBeLessThan(
    tolerance * Math.sqrt(inner(expected, expected)) + 1e-6,
  );
}

/** Checks every derivative along random directions, against central differences of the reference. */
function checkDerivatives(config, rows, seed = 1) {
  const random = new Random(seed);
  const draw = (length) => Array.from({ length }, () => Math.fround(random.normal()));
  const network = new Network({ ...config, batch: rows + 1, seed });
  const { inputs, outputs } = network;
  const w = Array.from(network.pack(network.weights));
  const [x, cotangent] = [draw(rows * inputs), draw(rows * outputs)];
  const run = (w, x, count = rows) =>
    Array.from({ length: count }, (_, r) =>
      reference(config, w, x.slice(r * inputs, (r + 1) * inputs)),
    ).flat();
  const slope = (f, h = 1e-7) => (f(h) - f(-h)) / (2 * h);
  const score = (w, x, count = rows) => inner(run(w, x, count), cotangent);
  const expectAlong = (gradient, direction, expected) =>
    expect(Math.abs(inner(direction, gradient) - expected)).toBeLessThan(
      2e-4 * Math.sqrt(inner(gradient, gradient)) + 1e-5,
    );

  network.input.set(x);
  expectClose(network.forward(rows).subarray(0, rows * outputs), run(w, x));
  network.cotangent.set(cotangent);
  const inputGradient = network.backwardToInputs().slice(0, rows * inputs);
  network.gradient.fill(7);
  network.backward();
  const gradient = network.pack(network.gradient);
  // The padding holds nothing.
  expectClose([dot(network.gradient, network.gradient)], [inner(gradient, gradient)]);
  network.backward(network.gradient, true);
  expectClose(
    network.pack(network.gradient),
    gradient.map((entry) => 2 * entry),
  );

  const [direction, product] = [network.vector(), network.vector().fill(7)];
  const along = draw(w.length).map((entry) => Math.fround(0.1 * entry));
  network.unpack(Float32Array.from(along), direction);
  network.hessianProduct(direction, product);
  const curvature = network.pack(product);
  expectClose([dot(product, product)], [inner(curvature, curvature)]);

  for (let trial = 0; trial < 2; trial++) {
    const [u, dx] = [draw(w.length), draw(x.length)];
    expectAlong(
      gradient,
      u,
      slope((h) => score(moved(w, h, u), x)),
    );
    expectAlong(
      inputGradient,
      dx,
      slope((h) => score(w, moved(x, h, dx))),
    );
    expectAlong(
      curvature,
      u,
      slope((a) => slope((b) => score(moved(moved(w, a, along), b, u), x, 1), 1e-5), 1e-4),
    );
  }
  network.dispose();
}

describe('derivatives match float64 finite differences', () => {
  const networks = {
    'one dense layer': { inputs: 5, layers: [dense(1)] },
    ...Object.fromEntries(
      ['identity', 'tanh', 'sigmoid', 'relu', 'leakyRelu'].map((name) => [
        name,
        { inputs: 7, layers: [dense(19), activation(name), dense(3), activation(name), dense(6)] },
      ]),
    ),
    layerNorm: {
      inputs: 3,
      layers: [layerNorm, dense(21), activation('sigmoid'), layerNorm, dense(5), layerNorm],
    },
    convolution: {
      inputs: [6, 5, 3],
      layers: [
        { kind: 'conv', channels: 17, kernel: 3 },
        layerNorm,
        activation('tanh'),
        { kind: 'conv', channels: 2, kernel: 2, stride: 2, padding: 1 },
        dense(2),
      ],
    },
    decoder: {
      inputs: 4,
      layers: [
        dense(18),
        { kind: 'convTranspose', channels: 4, kernel: 3 },
        activation('tanh'),
        { kind: 'reshape', shape: [2, 3, 6] },
        { kind: 'convTranspose', channels: 3, kernel: 4, stride: 2, padding: 1 },
        activation('sigmoid'),
      ],
    },
  };
  test.each(Object.keys(networks))('%s', (name) => {
    for (const rows of [1, 3, 14]) checkDerivatives(networks[name], rows);
  });

  test('convolutions of any geometry', () => {
    const from = (min, max) => fc.integer({ min, max });
    const layers = fc.record({
      kind: fc.constantFrom('conv', 'convTranspose'),
      channels: from(1, 5),
      kernel: from(1, 3),
      stride: from(1, 4),
      padding: from(0, 1),
    });
    fc.assert(
      fc.property(fc.tuple(from(3, 5), from(3, 5), from(1, 3)), layers, from(1, 9), (inputs, layer, rows) =>
        checkDerivatives({ inputs, layers: [layer, activation('tanh')] }, rows),
      ),
      { seed: 1, numRuns: 25 },
    );
  });
});

const small = (settings = {}) =>
  new Network({
    inputs: 30,
    layers: mlpLayers({ hidden: [5], outputs: 9, activation: 'tanh' }),
    ...settings,
  });
const rowsOf = (weight, columns) =>
  Array.from({ length: weight.length / columns }, (_, r) => weight.slice(r * columns, (r + 1) * columns));

describe('initialisation', () => {
  test('follows the seed, within the bound of PyTorch', () => {
    expect(small({ seed: 1 }).parameters()).toEqual(small({ seed: 1 }).parameters());
    expect(small({ seed: 1 }).parameters()).not.toEqual(small({ seed: 2 }).parameters());
    const largest = Math.max(...small().parameters()['0.weight'].map(Math.abs)) * Math.sqrt(30);
    expect(largest).toBeLessThan(1);
    expect(largest).toBeGreaterThan(0.9);
  });

  test('orthogonal rows have the length of the gain', () => {
    const rows = rowsOf(
      small({ layers: [{ ...dense(5), init: 'orthogonal', gain: 2 }] }).parameters()['0.weight'],
      30,
    );
    rows.forEach((a, i) => rows.forEach((b, j) => expect(inner(a, b)).toBeCloseTo(i === j ? 4 : 0, 5)));
  });

  test('a tall orthogonal layer keeps lengths', () => {
    const y = new Network({ inputs: 2, layers: [{ kind: 'dense', units: 9 }], init: 'orthogonal' }).evaluate([
      3, 4,
    ]);
    expect(inner(y, y)).toBeCloseTo(25, 4);
  });

  test('sparse keeps a tenth of each unit, and at least one weight', () => {
    const parameters = small({ init: 'sparse' }).parameters();
    const kept = (name, columns) =>
      rowsOf(parameters[name], columns).map((row) => row.filter(Boolean).length);
    expect(kept('0.weight', 30)).toEqual(Array(5).fill(3));
    expect(kept('2.weight', 5)).toEqual(Array(9).fill(1));
  });
});

describe('weights', () => {
  test('are set by name, all or nothing', () => {
    const network = small({ init: 'zero' });
    network.setParameters({ '2.bias': [1, 2, 3, 4, 5, 6, 7, 8, 9] });
    expect(() => network.setParameters({ '2.bias': Array(9).fill(0), '0.bias': [NaN, 0, 0, 0, 0] })).toThrow(
      InputError,
    );
    expect(() => network.setParameters({ bias: [] })).toThrow(/0\.weight/);
    expect([...network.evaluate(Array(30).fill(1))]).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  test('are copied and averaged', () => {
    const [target, source] = [small({ init: 'zero' }), small()];
    target.averageFrom(source, 0.25);
    target.averageFrom(source, 0.5);
    expectClose(
      target.weights,
      source.weights.map((entry) => 0.625 * entry),
    );
    target.copyFrom(source);
    expect(target.parameters()).toEqual(source.parameters());
  });
});

describe('the optimizer', () => {
  const line = () => new Network({ inputs: 1, layers: [{ kind: 'dense', units: 1 }], init: 'zero' });
  const stepAt = (network, optimizer, x, ...rest) => {
    network.evaluate([x]);
    network.gradientOf(0);
    return optimizer.step(network.gradient, ...rest);
  };

  test.each([
    ['sgd', sgd({ rate: 0.1 }), [-0.6, -0.2]],
    ['adam', adam({ rate: 0.1 }), [-0.1, -0.1]],
    ['clipped', sgd({ rate: 1, clip: Math.sqrt(0.1) }), [-0.3, -0.1]],
    // M = 1·2·2·‖(3, 1)‖₁ = 16
    ['obgd', obgd(), [-6 / 16, -2 / 16]],
  ])('takes the first step of %s', (_, config, expected) => {
    const network = line();
    expect(stepAt(network, new WeightOptimizer(network, config), 3, 2, 2)).toBe(true);
    expectClose(network.pack(network.weights), expected);
    expect(network.gradient.every((entry) => entry === 0)).toBe(true);
  });

  test('resumes exactly, with its schedule', () => {
    const config = adam({ rate: 0.1, schedule: { kind: 'inverse', scale: 1 } });
    const [first, second] = [line(), line()];
    const [unbroken, resumed] = [first, second].map((network) => new WeightOptimizer(network, config));
    for (const x of [1, -2, 3]) stepAt(first, unbroken, x);
    second.restore(first.snapshot());
    resumed.restore(unbroken.snapshot());
    stepAt(first, unbroken, 4);
    stepAt(second, resumed, 4);
    expect(second.parameters()).toEqual(first.parameters());
  });

  test('reports a weight that is no longer finite', () => {
    const network = line();
    expect(stepAt(network, new WeightOptimizer(network, sgd({ rate: 1e30 })), 1e30)).toBe(false);
  });
});

test('bad use is refused', () => {
  expect(() => small({ layers: [{ kind: 'conv', channels: 2, kernel: 3 }] })).toThrow(
    /Layer 0 \(conv\).*empty/,
  );
  expect(() => small({ layers: [dense(5), { kind: 'reshape', shape: [2, 2, 1] }] })).toThrow(/same size/);
  expect(() => small({ layers: [layerNorm] })).toThrow(ConfigError);
  expect(() => small({ inputs: 2e9, layers: Array(9).fill(dense(2e9)) })).toThrow(MemoryError);
  const network = small();
  expect(() => network.forward(2)).toThrow(/rows/);
  expect(() => network.backward(new Float32Array(3))).toThrow(/into/);
  network.dispose();
  network.dispose();
  expect(() => network.forward()).toThrow(StateError);
});
