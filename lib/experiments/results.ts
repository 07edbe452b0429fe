/** The results of an experiment's runs, by setting and by seed. */
import { mean } from '../core/statistics.js';

export type Setting = Record<string, string | number | boolean>;
export type Metrics = Record<string, number>;

export interface Outcome<S extends Setting> {
  setting: S;
  seed: number;
  /** A run that diverged has none, or some that are not finite. */
  metrics: Metrics;
}

/** One number for each seed, in the order of the seeds, so that any two samples of an experiment are paired. */
export class Sample {
  /** A run that diverged has the value NaN. `diverged` counts those runs even once they have been given a value. */
  constructor(
    readonly values: readonly number[],
    readonly diverged = values.filter(Number.isNaN).length,
  ) {}

  get mean(): number {
    return mean(this.values);
  }

  map(transform: (value: number, seed: number) => number): Sample {
    return new Sample(this.values.map(transform), this.diverged);
  }

  /** For an error: a run that diverged, or ended above `worst`, counts as `worst`. */
  atMost(worst: number): Sample {
    return this.map((value) => (value < worst ? value : worst));
  }

  /** For an error: all values under `least` are equally good. It also keeps a logarithm finite. */
  atLeast(least: number): Sample {
    return this.map((value) => Math.max(value, least));
  }

  /** How much runs vary: the distances within disjoint pairs of them, which are independent and half as many. */
  spread(): Sample {
    const { values } = this;
    const pairs = { length: Math.floor(values.length / 2) };
    return new Sample(
      Array.from(pairs, (_, i) => Math.abs(values[2 * i] - values[2 * i + 1])),
      this.diverged,
    );
  }
}

export class Results<S extends Setting> {
  constructor(readonly outcomes: readonly Outcome<S>[]) {}

  /** The metric of the one setting that has these values. */
  sample(match: Partial<S>, metric: string): Sample {
    const wanted = Object.entries(match);
    const outcomes = this.outcomes.filter(({ setting }) =>
      wanted.every(([key, value]) => setting[key] === value),
    );
    const settings = new Set(outcomes.map(({ setting }) => JSON.stringify(setting))).size;
    if (settings !== 1) throw new Error(`${JSON.stringify(match)} matches ${settings} settings, and not one`);
    const bySeed = outcomes.toSorted((a, b) => a.seed - b.seed);
    return new Sample(
      bySeed.map(({ metrics }) => (Number.isFinite(metrics[metric]) ? metrics[metric] : NaN)),
    );
  }
}
