/**
 * The one rule for every claim. A claim puts a quantity within a range: a mean, or the difference or the ratio of two
 * methods on the same seeds. It holds if the quantity's confidence interval lies inside that range, fails if it lies
 * outside, and is undecided otherwise.
 */
import { type Interval, meanInterval } from '../core/interval.js';
import { figure } from '../core/text.js';
import type { Sample } from './results.js';

export const VERDICTS = ['holds', 'fails', 'undecided'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Fewer seeds decide nothing. */
const LEAST_SEEDS = 5;

export interface Finding {
  verdict: Verdict;
  measured: string;
}

/** Both ends are open, and one that is left out is infinite. */
export interface Range {
  above?: number;
  below?: number;
}

/** An interval that is NaN, as a diverged run without a score makes it, is undecided. */
function verdictOf({ low, high }: Interval, { above = -Infinity, below = Infinity }: Range): Verdict {
  if (low > above && high < below) return 'holds';
  return high < above || low > below ? 'fails' : 'undecided';
}

function shown({ mean, low, high }: Interval): string {
  if (Number.isNaN(mean)) return 'unknown';
  return figure(low) === figure(high) ? figure(mean) : `${figure(mean)} [${figure(low)}, ${figure(high)}]`;
}

/** `text`, and how many of the sample's runs diverged. */
function noting(text: string, { diverged }: Sample): string {
  return diverged > 0 ? `${text} (${diverged} diverged)` : text;
}

function finding(sample: Sample, interval: Interval, range: Range, measured: string): Finding {
  return { verdict: sample.values.length < LEAST_SEEDS ? 'undecided' : verdictOf(interval, range), measured };
}

/** The geometric mean, for positive values that differ by factors. */
function logInterval({ values }: Sample): Interval {
  const { mean, low, high } = meanInterval(values.map(Math.log));
  return { mean: Math.exp(mean), low: Math.exp(low), high: Math.exp(high) };
}

export function meanOf(sample: Sample, range: Range): Finding {
  const interval = meanInterval(sample.values);
  return finding(sample, interval, range, noting(shown(interval), sample));
}

export function geometricMeanOf(sample: Sample, range: Range): Finding {
  const interval = logInterval(sample);
  return finding(sample, interval, range, noting(shown(interval), sample));
}

function against(a: Sample, b: Sample, centre: (sample: Sample) => number): string {
  return [a, b].map((sample) => noting(figure(centre(sample)), sample)).join(' against ');
}

/** The mean of a − b, seed by seed. */
export function difference(a: Sample, b: Sample, range: Range): Finding {
  const interval = meanInterval(a.values.map((value, seed) => value - b.values[seed]));
  return finding(a, interval, range, `${against(a, b, ({ mean }) => mean)}, difference ${shown(interval)}`);
}

/** The geometric mean of a / b, seed by seed. Both sides are shown by their geometric means. */
export function ratio(a: Sample, b: Sample, range: Range): Finding {
  const interval = logInterval(a.map((value, seed) => value / b.values[seed]));
  const sides = against(a, b, (sample) => logInterval(sample).mean);
  return finding(a, interval, range, `${sides}, ratio ${shown(interval)}`);
}

export function lower(a: Sample, b: Sample): Finding {
  return difference(a, b, { below: 0 });
}

export function higher(a: Sample, b: Sample): Finding {
  return difference(a, b, { above: 0 });
}

/** A figure that is computed and not sampled, and so is its own interval. */
export function exact(value: number, range: Range): Finding {
  return {
    verdict: verdictOf({ mean: value, low: value, high: value }, range),
    measured: String(Math.abs(value) < 1e6 ? Number(value.toPrecision(4)) : figure(value)),
  };
}

/** A claim of several named parts holds if all of them do, and fails if any does. */
export function all(parts: Record<string, Finding>): Finding {
  const verdicts = Object.values(parts).map(({ verdict }) => verdict);
  return {
    verdict: verdicts.includes('fails') ? 'fails' : verdicts.includes('undecided') ? 'undecided' : 'holds',
    measured: Object.entries(parts)
      .map(([name, { measured }]) => `${name}: ${measured}`)
      .join('; '),
  };
}

/** `all`, with the same test for each name. */
export function each<Name extends string>(names: readonly Name[], test: (name: Name) => Finding): Finding {
  return all(Object.fromEntries(names.map((name) => [name, test(name)])));
}
