import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ConfigError } from '../../lib/core/errors.js';
import { MOST_POINTS, Recorder } from '../../lib/sweep/curves.js';
import { checkDefinition } from '../../lib/sweep/definition.js';
import { Plan } from '../../lib/sweep/plan.js';

const run = () => ({});
const jobs = (definition: object) => [...new Plan(checkDefinition('test', { run, ...definition }).search)];
const ids = (definition: object) => jobs(definition).map(({ id }) => id);

test('a grid gives every combination with every seed, and a repeated value once', () => {
  const all = jobs({ fixed: { c: 0 }, grid: { a: [1, 2, 1], b: ['x', 'y'] }, seeds: 2 });
  expect(all.map(({ config: { a, b, c }, seed }) => `${a}${b}${c}${seed}`).join()).toBe(
    '1x01,1y01,2x01,2y01,1x02,1y02,2x02,2y02',
  );
});

test('an id depends on the config and the seed, and not on how they were listed', () => {
  const values = fc.uniqueArray(fc.oneof(fc.integer(), fc.string(), fc.boolean()), {
    minLength: 1,
    maxLength: 4,
  });
  fc.assert(
    fc.property(values, values, (a, b) => {
      const narrow = ids({ fixed: { o: { p: 1, q: 2 } }, grid: { a, b }, seeds: 2 });
      const wide = ids({
        grid: { b: [null, ...b], o: [{ q: 2, p: 1 }], a: a.toReversed() },
        seeds: [3, 2, 1],
      });
      expect(new Set(narrow).size).toBe(2 * a.length * b.length);
      expect(wide).toEqual(expect.arrayContaining(narrow));
    }),
    { seed: 1, numRuns: 30 },
  );
});

test('a random search stays in its ranges, and more samples keep the earlier ones', () => {
  const ranges = {
    rate: { low: 1e-4, high: 1, log: true },
    size: { low: 1, high: 3, whole: true },
    cell: ['a', 'b'],
  };
  const configs = jobs({ random: { samples: 400, ranges } }).map(({ config }) => config);
  expect(configs.every(({ rate }) => +rate! >= 1e-4 && +rate! <= 1)).toBe(true);
  expect(configs.filter(({ rate }) => +rate! < 1e-2).length / 400).toBeCloseTo(0.5, 1);
  expect(new Set(configs.map(({ size }) => size))).toEqual(new Set([1, 2, 3]));
  expect(new Set(configs.map(({ cell }) => cell))).toEqual(new Set(['a', 'b']));
  expect(ids({ random: { samples: 9, ranges } }).slice(0, 5)).toEqual(
    ids({ random: { samples: 5, ranges } }),
  );
});

const hundred = Array.from({ length: 100 }, (_, i) => i);

test.each([
  [
    { grid: { a: hundred, b: hundred, c: hundred, d: hundred, e: hundred } },
    /10,000,000,000 runs .* limit is 1,000,000/,
  ],
  [{ seeds: 1e12 }, /limit is 1,000,000/],
  [{ random: { samples: 1e10, ranges: {} } }, /limit is 1,000,000/],
  [{ gird: {} }, /Did you mean "grid"/],
  [{ grid: { a: [] } }, /grid\.a: expected a list of at least one value/],
  [{ grid: { a: 1 } }, /grid\.a: expected a list/],
  [{ grid: { a: [NaN] } }, /expected JSON data/],
  [{ grid: { a: [Math.sin] } }, /expected JSON data/],
  [{ fixed: { a: new Date(0) } }, /expected JSON data/],
  [{ fixed: { a: 1 }, grid: { a: [2] } }, /"a" is given in more than one/],
  [{ random: { samples: 1, ranges: { a: { low: 0, high: 1, log: true } } } }, /above 0 on a log scale/],
  [{ seeds: 0 }, /seeds/],
  [{ minimize: 'a', maximize: 'b' }, /not both/],
  [{ run: undefined }, /"run"/],
])('refuses bad definition %#', (definition, message) => {
  expect(() => jobs(definition)).toThrow(ConfigError);
  expect(() => jobs(definition)).toThrow(message);
});

test.each([MOST_POINTS, MOST_POINTS + 1, 2 * MOST_POINTS + 2, 123_457])(
  'a curve of %i points stays even and bounded',
  (count) => {
    const recorder = new Recorder();
    for (let step = 0; step < count; step++) recorder.record(step, { loss: -step });
    const { steps, values } = recorder.curves.loss;
    expect(steps.length).toBeLessThanOrEqual(MOST_POINTS);
    expect(steps.length).toBeGreaterThan(MOST_POINTS / 2);
    expect(steps.slice(0, -1).every((step, i) => step === i * steps[1] && values[i] === -step)).toBe(true);
    expect(steps.at(-1)).toBe(count - 1);
  },
);
