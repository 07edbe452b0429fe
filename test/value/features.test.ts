import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as t from '../../lib/index.js';
import { relativeError } from '../support/index.js';
import { range } from './support.js';

const box = { low: [-1, 0], high: [1, 10] };

test('any point has one tile in each tiling, all within the model', () => {
  const coordinate = fc.double({ min: -20, max: 20, noNaN: true });
  const [plain, hashed] = [undefined, 64].map((hashTo) =>
    t.tileCoding({ ...box, tiles: [4, 3], tilings: 8, hashTo }),
  );
  const inRange = fc.property(coordinate, coordinate, (x, y) => {
    expect(plain.encode([x, y]).map((index) => Math.floor(index / 20))).toEqual(range(8));
    expect(hashed.encode([x, y]).filter((index) => index >= 0 && index < 64)).toHaveLength(8);
  });
  fc.assert(inRange, { seed: 1 });
  expect(plain.model).toEqual(t.linear({ features: 160, sparse: true }));
});

test.each([undefined, 2 ** 20])(
  'the tiles that two points share fall off evenly with distance (hashed to %s)',
  (hashTo) => {
    const { encode } = t.tileCoding({ low: [0], high: [1], tiles: 4, tilings: 8, hashTo });
    const shared = range(9).map(
      (k) => encode([0.01 + k / 32]).filter((index) => encode([0.01]).includes(index)).length,
    );
    expect(shared).toEqual([8, 7, 6, 5, 4, 3, 2, 1, 0]);
  },
);

test('aggregation numbers the cells row by row, and keeps the edges inside', () => {
  const { encode, model } = t.stateAggregation({ ...box, bins: [2, 5] });
  expect(
    [
      [-1, 0],
      [-0.5, 4.5],
      [0.5, 2.5],
      [1, 10],
      [9, -9],
    ].flatMap(encode),
  ).toEqual([0, 2, 6, 9, 5]);
  expect(model.features).toBe(10);
});

test('Fourier features are the cosines', () => {
  const features = t.fourierFeatures({ ...box, order: 1 }).encode([-0.5, 4]);
  expect(
    relativeError(
      features,
      [0, 0.4, 0.25, 0.65].map((angle) => Math.cos(Math.PI * angle)),
    ),
  ).toBeLessThan(1e-6);
});

test('bad boxes, sizes and points are refused', () => {
  expect(() => t.tileCoding({ low: [0], high: [0], tiles: 2, tilings: 2 })).toThrow(t.ConfigError);
  expect(() => t.stateAggregation({ ...box, bins: [2] })).toThrow(t.ConfigError);
  expect(() => t.tileCoding({ ...box, tiles: 1e6, tilings: 2 })).toThrow(/hashTo/);
  expect(() => t.fourierFeatures({ ...box, order: 1e4 })).toThrow(/lower order/);
  expect(() => t.stateAggregation({ ...box, bins: 2 }).encode([0, NaN])).toThrow(t.InputError);
});
