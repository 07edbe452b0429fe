/** The form of every paper experiment: claims with their bounds, and the independent runs that they are judged on. */
import { combinations } from '../core/combinations.js';
import type { Metrics, Results, Setting } from './results.js';
import type { Tuned } from './tuning.js';
import type { Finding, Verdict } from './verdict.js';

/**
 * `tiny` is for tests, `default` takes up to two minutes on one core, and `full` is the paper's size. Where that takes
 * over half an hour, there may be a `long` size, of up to ten minutes.
 */
export type Size = 'tiny' | 'default' | 'long' | 'full';

/** Looks up an experiment's table of sizes. Without an entry for `long`, it has no such size. */
export function sized<Entry>(
  table: Record<Exclude<Size, 'long'>, Entry> & { long?: Entry },
): (size: Size) => Entry {
  return (size) => table[size] ?? table.default;
}

export interface Plan<S extends Setting> extends Tuned<S> {
  seeds: number;
  /** What is run, in a phrase: "64 units, 200,000 steps". */
  budget: string;
}

export interface RunContext {
  seed: number;
  size: Size;
  /** The folder given as `--data`. */
  data?: string;
  /** Adds a point to the run's learning curves. */
  record(step: number, values: Metrics): void;
}

/** The `source` of a claim that no paper makes. */
export const OUR_CHECK = 'Our check';

/** A claim before it is judged. It is stated without the results, so its bound cannot follow them. */
export interface Statement<S extends Setting> {
  claim: string;
  /** The paper's figure, table or section, or `OUR_CHECK`. */
  source: string;
  /** What the paper reports. */
  paper: string;
  test(results: Results<S>): Finding;
  /** Why it does not hold, or what has been ruled out. It is left out where the claim holds. */
  note?: string;
}

export interface Claim extends Omit<Statement<Setting>, 'test'> {
  measured: string;
  verdict: Verdict;
  holds: boolean;
}

export interface Experiment<S extends Setting = Setting> {
  name: string;
  /** Author and year. */
  paper: string;
  /** The expected time of the full size on one core: "about 3 hours". */
  fullTime: string;
  /** The same for the long size, if it has one. */
  longTime?: string;
  /** Files that must be in the `--data` folder, and where to get them. */
  data?: { files: string[]; source: string };
  plan(size: Size): Plan<S>;
  run(setting: S, context: RunContext): Metrics | Promise<Metrics>;
  claims(size: Size): Statement<S>[];
}

export function judge<S extends Setting>(
  { test, note, ...stated }: Statement<S>,
  results: Results<S>,
): Claim {
  const { measured, verdict } = test(results);
  const holds = verdict === 'holds';
  return { ...stated, measured, verdict, holds, ...(!holds && note !== undefined && { note }) };
}

/** Every combination of the listed values. */
export function grid<S extends Setting>(axes: { [Key in keyof S]: readonly S[Key][] }): S[] {
  return combinations<Setting[string]>(axes) as S[];
}
