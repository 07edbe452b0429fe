/** The form of every paper experiment: independent runs, then claims judged on their results. */
import { combinations } from '../core/combinations.js';
import { bootstrap, mean } from '../core/statistics.js';

/** `tiny` is for tests, `default` fits a minute or so, and `full` is the paper's size. */
export type Size = 'tiny' | 'default' | 'full';
/** An experiment whose paper ran for days may also have a `long` size, of at most half an hour. */
export type AnySize = Size | 'long';

export type Setting = Record<string, string | number | boolean>;
export type Metrics = Record<string, number>;

export interface Plan<S extends Setting> {
  /** Each setting is run once for each seed. */
  settings: S[];
  seeds: number;
  /** What is run, in a phrase: "64 units, 200,000 steps". */
  budget: string;
}

export interface RunContext<Z extends AnySize = Size> {
  seed: number;
  size: Z;
  /** The folder given as `--data`. */
  data?: string;
  /** Adds a point to the run's learning curves. */
  record(step: number, values: Metrics): void;
}

export interface Outcome<S extends Setting> {
  setting: S;
  seed: number;
  /** Undefined if the run threw a DivergenceError. */
  metrics?: Metrics;
}

export interface Claim {
  claim: string;
  /** What the paper reports. */
  paper: string;
  measured: string;
  holds: boolean;
  /** Why the claim does not hold here, or that this size is too short to decide it. */
  note?: string;
}

export interface Experiment<S extends Setting = Setting, Z extends AnySize = Size> {
  name: string;
  /** Author and year. */
  paper: string;
  /** The expected time of the full size on one core: "about 3 hours". */
  fullTime: string;
  /** The same for the long size, if it has one. */
  longTime?: string;
  /** Files that must be in the `--data` folder, and where to get them. */
  data?: { files: string[]; source: string };
  plan(size: Z): Plan<S>;
  run(setting: S, context: RunContext<Z>): Metrics | Promise<Metrics>;
  judge(results: Results<S>, size: Z): Claim[];
}

/** It may be given the size `long` only if it has a `longTime`. */
export type AnyExperiment = Experiment<Setting, AnySize>;

/** Three significant digits, without an exponent where that is readable. */
export function figure(value: number): string {
  const size = Math.abs(value);
  return size >= 1e6 || (size < 1e-4 && size > 0)
    ? value.toExponential(2)
    : String(Number(value.toPrecision(3)));
}

/** One metric over seeds. It prints as "mean [low, high]", a 95% bootstrap interval. */
export class Estimate {
  readonly mean: number;
  readonly low: number;
  readonly high: number;

  /** `values` come from the runs that finished; where none did, the mean and its bounds are NaN. */
  constructor(
    readonly values: number[],
    readonly diverged = 0,
  ) {
    ({ mean: this.mean, low: this.low, high: this.high } = bootstrap(values));
  }

  /** Whether the whole interval lies below the other's. A diverged run on this side makes it false. */
  clearlyBelow(other: Estimate): boolean {
    return this.diverged === 0 && this.high < other.low;
  }

  toString(): string {
    const runs = this.values.length + this.diverged;
    if (this.values.length === 0) return `diverged in ${this.diverged} of ${runs} runs`;
    const interval = this.low === this.high ? '' : ` [${figure(this.low)}, ${figure(this.high)}]`;
    return `${figure(this.mean)}${interval}${this.diverged > 0 ? ` (${this.diverged} of ${runs} diverged)` : ''}`;
  }
}

/** "a 1 [0, 2]; b 3 [2, 4]", from a figure for each name or from a function that gives it. */
export function listed<Name extends string | number>(
  names: readonly Name[],
  figures: readonly Estimate[] | ((name: Name) => Estimate | string),
): string {
  return names
    .map((name, i) => `${name} ${typeof figures === 'function' ? figures(name) : figures[i]}`)
    .join('; ');
}

export class Results<S extends Setting> {
  constructor(readonly outcomes: Outcome<S>[]) {}

  /** The runs whose settings have these values. */
  where(match: Partial<S>): Results<S> {
    const wanted = Object.entries(match);
    const outcomes = this.outcomes.filter(({ setting }) =>
      wanted.every(([key, value]) => setting[key] === value),
    );
    if (outcomes.length === 0) throw new Error(`No run has the setting ${JSON.stringify(match)}`);
    return new Results(outcomes);
  }

  estimate(metric: string): Estimate {
    const values = this.outcomes.flatMap(({ metrics }) => (metrics ? [metrics[metric]] : []));
    return new Estimate(values, this.outcomes.length - values.length);
  }

  /** The runs of the one setting with the best mean `metric`, a diverged run counting as the worst. */
  best(metric: string, goal: 'lowest' | 'highest' = 'lowest'): Results<S> {
    const sign = goal === 'lowest' ? 1 : -1;
    const cost = ({ outcomes }: Results<S>): number =>
      mean(outcomes.map(({ metrics }) => (metrics ? sign * metrics[metric] : Infinity)));
    const settings = new Map(this.outcomes.map(({ setting }) => [JSON.stringify(setting), setting]));
    return [...settings.values()]
      .map((setting) => this.where(setting))
      .reduce((a, b) => (cost(b) < cost(a) ? b : a));
  }
}

/** Every combination of the listed values. */
export function grid<S extends Setting>(axes: { [Key in keyof S]: readonly S[Key][] }): S[] {
  return combinations<Setting[string]>(axes) as S[];
}
