/** Runs a paper's experiment on the pool, and judges its claims. */
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../core/errors.js';
import { type Claim, type Experiment, judge, type Size } from '../experiments/experiment.js';
import { Results, type Setting } from '../experiments/results.js';
import { reviveError } from './errors.js';
import type { Job, Link } from './execute.js';
import { Pool, runAll, type Runner } from './pool.js';
import type { SweepProgress, SweepRun } from './types.js';

export interface ReproduceOptions {
  size: Size;
  seed: number;
  data?: string;
  threads?: number;
  /** Curves are kept only for a report. */
  keepCurves?: boolean;
  onProgress?(progress: SweepProgress): void;
}

export interface Reproduction {
  name: string;
  paper: string;
  size: Size;
  budget: string;
  seed: number;
  /** The seeds that each setting is judged on. */
  seeds: number;
  /** The other seeds, on which the settings in `chosen` were the best of their candidates. */
  tuningSeeds: number;
  chosen: Setting[];
  cpuSeconds: number;
  claims: Claim[];
}

/** The absolute folder that holds the experiment's files: the one given, or `text` inside it. */
export function findData({ name, data }: Experiment, given?: string): string | undefined {
  if (!data) return given && resolve(given);
  const folders = given === undefined ? [] : [resolve(given), resolve(given, 'text')];
  const missing = folders.map((folder) => data.files.filter((file) => !existsSync(join(folder, file))));
  const found = missing.findIndex((files) => files.length === 0);
  if (found >= 0) return folders[found];
  const files = missing.reduce((a, b) => (b.length < a.length ? b : a), data.files).join(', ');
  const problem =
    given === undefined
      ? 'Name their folder with --data.'
      : `Neither ${given} nor its text folder has all of these.`;
  throw new InputError(`${name} needs data files: ${files}. ${problem}\nWhere to get them: ${data.source}`);
}

/** Each `seed` has a block of seeds to itself: the first half to judge on, and the second to choose settings on. */
const SEED_BLOCK = 1000;

function resultsOf(runs: SweepRun[]): Results<Setting> {
  return new Results(
    runs.map(({ config, seed, metrics }) => ({ setting: config as Setting, seed, metrics })),
  );
}

export interface ReproductionRuns {
  /** Those that were judged. */
  runs: SweepRun[];
  /** Those that chose the settings. */
  trials: SweepRun[];
}

/** `runner` is a pool on the listed experiment of this name unless it is given. */
export async function reproduce(
  experiment: Experiment,
  { size, seed, threads = availableParallelism(), ...options }: ReproduceOptions,
  runner?: Runner,
): Promise<{ reproduction: Reproduction } & ReproductionRuns> {
  const { name, paper } = experiment;
  const data = findData(experiment, options.data);
  const { settings, tuning, seeds, budget } = experiment.plan(size);
  const tuningSeeds = tuning?.seeds ?? 0;
  const total =
    settings.length * seeds + (tuning ? tuning.trials.length * tuningSeeds + tuning.choices * seeds : 0);
  const progress: SweepProgress = { done: 0, failed: 0, total };
  const link: Link = {
    save: () => Promise.resolve(),
    notice: () => undefined,
    point: (latest) => options.onProgress?.({ ...progress, latest }),
  };

  const start = process.cpuUsage();
  const pool = runner ?? new Pool({ experiment: name, size, data }, Math.min(threads, total));
  const runEach = async (configs: Setting[], count: number, offset: number): Promise<SweepRun[]> => {
    const jobs = configs.flatMap((config, c) =>
      Array.from({ length: count }, (_, i): Job => {
        return { id: String(c * count + i), config, seed: seed * SEED_BLOCK + offset + i };
      }),
    );
    const runs = new Array<SweepRun>(jobs.length);
    await runAll(
      pool,
      jobs.values(),
      () => link,
      (job, { stack, ...outcome }) => {
        if (outcome.status === 'threw') {
          const where = `${name} failed on ${JSON.stringify(job.config)} with seed ${job.seed}`;
          throw reviveError(outcome.error ?? '') ?? new Error(`${where}: ${stack ?? outcome.error}`);
        }
        runs[Number(job.id)] = { ...job, ...outcome, curves: options.keepCurves ? outcome.curves : {} };
        progress.done++;
        options.onProgress?.({ ...progress });
      },
    );
    return runs;
  };

  try {
    const trials = await runEach(tuning?.trials ?? [], tuningSeeds, SEED_BLOCK / 2);
    const chosen = tuning?.choose(resultsOf(trials)) ?? [];
    const runs = await runEach([...settings, ...chosen], seeds, 0);
    const { user, system } = process.cpuUsage(start);
    const cpuSeconds = Math.round((user + system) / 1e5) / 10;
    const results = resultsOf(runs);
    const claims = experiment.claims(size).map((statement) => judge(statement, results));
    const reproduction = { name, paper, size, budget, seed, seeds, tuningSeeds, chosen, cpuSeconds, claims };
    return { reproduction, runs, trials };
  } finally {
    await pool.close();
  }
}
