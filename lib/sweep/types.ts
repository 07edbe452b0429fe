/** The public types of sweeps. */

/** A value that JSON can hold, as every setting of a sweep and every stored state must be. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** One setting: a value for each name in `fixed`, `grid` and `random`. */
export type RunConfig = Record<string, Json>;

/** What a run's last `checkpoint` stored. */
export interface Resumed {
  state: unknown;
  /** For each saved part, a file to give to its `load`. It lasts until the run ends. */
  files: Record<string, string>;
}

/** What a sweep gives each run beside its config: the seed, and ways to record curves and checkpoints. */
export interface SweepContext {
  seed: number;
  /** Adds a point to the curve of each value. */
  record(step: number, values: Record<string, number>): void;
  /** Stores JSON `state`, the curves so far, and `parts` such as learners, so that a crash loses only what follows. */
  checkpoint(state: unknown, parts?: Record<string, { save(path: string): Promise<void> }>): Promise<void>;
  /** Set when the run starts again after a crash. */
  resumed?: Resumed;
}

/** A list to choose from, or numbers from `low` to `high`. */
export type SearchRange<Value = unknown> =
  readonly Value[] | { low: number; high: number; log?: boolean; whole?: boolean };

/** The numbers that a run returns, by name. */
export type RunMetrics = Record<string, number>;

/** The default export of a sweep's file. */
export interface SweepDefinition<Config = RunConfig> {
  /** Values that every run gets. */
  fixed?: Partial<Config>;
  /** Every combination is run. */
  grid?: { [Name in keyof Config]?: readonly Config[Name][] };
  /** `samples` draws, each crossed with the grid. */
  random?: {
    samples: number;
    ranges: { [Name in keyof Config]?: SearchRange<Config[Name]> };
    seed?: number;
  };
  /** A count, for the seeds from 1 up, or a list. 1 if left out. */
  seeds?: number | readonly number[];
  /** The metric that ranks the settings. Give at most one of the two. */
  minimize?: string;
  maximize?: string;
  /** A function, or the name of a built-in one. */
  run: 'agent' | 'task' | ((config: Config, context: SweepContext) => RunMetrics | Promise<RunMetrics>);
}

/** The values that a run recorded under one name, and the step of each. */
export interface Curve {
  steps: number[];
  values: number[];
}

/** One run of a sweep, as `loadResults` returns it. */
export interface SweepRun<Config = RunConfig> {
  /** Follows from the config and the seed alone. */
  id: string;
  config: Config;
  seed: number;
  /** A run diverged if it threw a DivergenceError or returned a number that is not finite. */
  status: 'done' | 'diverged' | 'threw';
  /** A value that was not finite is NaN. */
  metrics: RunMetrics;
  curves: Record<string, Curve>;
  /** Why the run is not `done`. */
  error?: string;
  seconds: number;
}

/** The runs of one setting. The mean and its 96% t interval are over those that are done. With one, both bounds are the mean. */
export interface SettingSummary {
  config: RunConfig;
  runs: number;
  diverged: number;
  threw: number;
  mean: number;
  low: number;
  high: number;
}

/** What `sweep` returns: the counts of its runs, and the best settings. */
export interface SweepSummary {
  /** All the runs of the sweep. */
  runs: number;
  /** Those that the folder already held. */
  reused: number;
  /** Those that threw or diverged. */
  failed: number;
  /** The failed runs that diverged. */
  diverged: number;
  out: string;
  /** What `best` is ranked by; absent if no run returned a metric. */
  metric?: string;
  goal: 'minimize' | 'maximize';
  /** Up to ten settings: those with the smallest share of failed runs first, and then by their mean. */
  best: SettingSummary[];
}

/** The latest point of a run that is under way. */
export interface RunPoint {
  id: string;
  step: number;
  values: Record<string, number>;
}

/** How far a sweep has come, as `onProgress` receives it. */
export interface SweepProgress {
  /** Counts of the runs that this call has to do. */
  done: number;
  failed: number;
  total: number;
  latest?: RunPoint;
}

/** The options of `sweep`. */
export interface SweepOptions {
  /** The results folder. For the file NAME.ts it is NAME-results if left out. */
  out?: string;
  /** One for each core if left out. */
  threads?: number;
  /** A redis:// or rediss:// URL. The runs are then done by `tracegrad worker`. */
  queue?: string;
  /** Do the runs that threw again. */
  retry?: boolean;
  /** Files to write: an HTML page, a CSV of the runs, and a CSV of their curves. */
  report?: string;
  csv?: string;
  curves?: string;
  onProgress?(progress: SweepProgress): void;
  /** Gets warnings, which otherwise go to standard error. */
  onNotice?(message: string): void;
}
