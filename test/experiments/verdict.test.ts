import { describe, expect, test } from 'vitest';
import { meanInterval } from '../../lib/core/interval.js';
import { Random } from '../../lib/core/random.js';
import { Results, Sample } from '../../lib/experiments/results.js';
import { all, difference, exact, lower, meanOf, ratio } from '../../lib/experiments/verdict.js';
import { summarise } from '../../lib/sweep/summary.js';

const sample = (...values: number[]) => new Sample(values);

/** Scores as runs give them: bell-shaped, bounded, skewed, with outliers, and either learned or not. */
const SCORES: Record<string, (random: Random) => number> = {
  normal: (random) => random.normal(),
  uniform: (random) => random.uniform(),
  skewed: (random) => Math.exp(random.normal()),
  'heavy-tailed': (random) => random.normal() / random.normal(),
  'two-peaked': (random) => Number(random.uniform() < 0.5) + 0.05 * random.normal(),
};

/** The share of simulated experiments in which "a is lower than b" is decided, one way or the other. */
function decidedShare(score: (random: Random) => number, seeds: number, gap: number, trials: number) {
  const random = new Random(seeds, 'simulated runs');
  let decided = 0;
  for (let trial = 0; trial < trials; trial++) {
    // A seed's luck is shared by both methods.
    const luck = Array.from({ length: seeds }, () => 3 * random.integer(4));
    const [a, b] = [0, gap].map((shift) => new Sample(luck.map((own) => own + shift + score(random))));
    decided += Number(lower(a, b).verdict !== 'undecided');
  }
  return decided / trials;
}

describe('on simulated runs', () => {
  test.each(Object.keys(SCORES))('two equal methods with %s scores differ at most 5% of the time', (name) => {
    for (const seeds of [5, 6, 10, 30])
      expect(decidedShare(SCORES[name], seeds, 0, 20_000)).toBeLessThanOrEqual(0.05);
  });

  test('so do two whose scores are small whole numbers, over all that five seeds can give', () => {
    const digits = (code: number) =>
      new Sample([1, 3, 9, 27, 81].map((place) => Math.floor(code / place) % 3));
    const samples = Array.from({ length: 3 ** 5 }, (_, code) => digits(code));
    const decided = samples.flatMap((a) => samples.filter((b) => lower(a, b).verdict !== 'undecided'));
    expect(decided.length / samples.length ** 2).toBeLessThanOrEqual(0.05);
  });

  test('a gap of three deviations is mostly found with five seeds, though the seeds differ by more', () => {
    expect(decidedShare(SCORES.normal, 5, 3, 2000)).toBeGreaterThan(0.85);
  });

  test.each([2, 5, 30])('the interval of %i normal values covers their mean at the stated rate', (count) => {
    const random = new Random(count);
    const intervals = Array.from({ length: 20_000 }, () =>
      meanInterval(Array.from({ length: count }, () => random.normal())),
    );
    const covered = intervals.filter(({ low, high }) => low < 0 && high > 0).length / intervals.length;
    expect(covered).toBeCloseTo(0.96, 2);
  });
});

test("the interval is Student's, and a sweep's summary has the same", () => {
  // The tables give 2.9985 for the 98th percentile at four degrees of freedom. The standard error is √0.5.
  const values = [1, 2, 3, 4, 5];
  const interval = meanInterval(values);
  expect([interval.mean - interval.low, interval.high - interval.mean]).toEqual(
    Array(2).fill(expect.closeTo(2.9985 * Math.SQRT1_2, 3)),
  );
  const runs = values.map((loss, seed) => ({
    id: '',
    config: {},
    seed,
    status: 'done' as const,
    metrics: { loss },
    seconds: 0,
  }));
  expect(summarise({ config: {}, runs }, 'loss')).toMatchObject(interval);
  expect(meanInterval([7])).toEqual({ mean: 7, low: 7, high: 7 });
  expect(meanInterval([])).toEqual({ mean: NaN, low: NaN, high: NaN });
});

test('a match needs the whole interval inside its margin', () => {
  const [a, b] = [sample(1, 2, 3, 4, 5), sample(1.1, 1.9, 3.1, 3.9, 5)];
  const within = (margin: number, other = b) =>
    difference(a, other, { above: -margin, below: margin }).verdict;
  expect([
    within(0.2),
    within(0.1),
    within(
      0.2,
      b.map((value) => value + 1),
    ),
  ]).toEqual(['holds', 'undecided', 'fails']);
});

test('a ratio is the geometric mean over the seeds', () => {
  const a = sample(1, 10, 100, 1000, 10_000);
  expect(
    ratio(
      a,
      a.map((value) => 4 * value),
      { below: 0.5 },
    ),
  ).toEqual({ verdict: 'holds', measured: '100 against 400, ratio 0.25' });
});

test('fewer than five seeds, a tie, and a diverged run without a score decide nothing', () => {
  expect(lower(sample(1, 1, 1, 1), sample(9, 9, 9, 9)).verdict).toBe('undecided');
  expect(lower(sample(1, 2, 3, 4, 5), sample(1, 2, 3, 4, 5)).verdict).toBe('undecided');
  const diverged = sample(1, 1, 1, 1, NaN);
  expect(meanOf(diverged, { below: 100 })).toEqual({
    verdict: 'undecided',
    measured: 'unknown (1 diverged)',
  });
  expect(meanOf(diverged.atMost(6), { below: 100 })).toEqual({
    verdict: 'holds',
    measured: '2 [-0.999, 5] (1 diverged)',
  });
});

test('a claim of several parts holds if all do, and fails if any does', () => {
  const [yes, no, open] = [exact(1, { above: 0 }), exact(1, { below: 0 }), meanOf(sample(1), {})];
  expect([all({ yes }), all({ yes, open }), all({ yes, open, no })].map(({ verdict }) => verdict)).toEqual([
    'holds',
    'undecided',
    'fails',
  ]);
});

test('a sample is of one setting, in the order of the seeds', () => {
  const results = new Results([
    { setting: { rule: 'a', rate: 1 }, seed: 2, metrics: { loss: Infinity } },
    { setting: { rule: 'a', rate: 1 }, seed: 1, metrics: { loss: 3 } },
    { setting: { rule: 'a', rate: 2 }, seed: 1, metrics: { loss: 4 } },
  ]);
  expect(results.sample({ rate: 1 }, 'loss')).toMatchObject({ values: [3, NaN], diverged: 1 });
  expect(() => results.sample({ rule: 'a' }, 'loss')).toThrow('matches 2 settings');
});
