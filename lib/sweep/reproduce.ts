/** Runs a paper's experiment on the pool, and judges its claims. */
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../core/errors.js';
import {
  type AnyExperiment,
  type AnySize,
  type Claim,
  Results,
  type Setting,
} from '../experiments/experiment.js';
import { reviveError } from './errors.js';
import type { Job, Link } from './execute.js';
import { Pool, runAll, type Runner } from './pool.js';
import type { SweepProgress, SweepRun } from './types.js';

export interface ReproduceOptions {
  size: AnySize;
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
  size: AnySize;
  budget: string;
  seed: number;
  /** For each setting. */
  seeds: number;
  cpuSeconds: number;
  claims: Claim[];
}

/** The absolute folder that holds the experiment's files: the one given, or `text` inside it. */
export function findData({ name, data }: AnyExperiment, given?: string): string | undefined {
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

/** Each `seed` has a block of seeds to itself, so that two reproductions share no run. */
function jobsOf(settings: Setting[], seeds: number, seed: number): Job[] {
  return settings.flatMap((config, s) =>
    Array.from({ length: seeds }, (_, i) => ({ id: String(s * seeds + i), config, seed: seed * seeds + i })),
  );
}

/** `runner` is a pool on the listed experiment of this name unless it is given. */
export async function reproduce(
  experiment: AnyExperiment,
  { size, seed, threads = availableParallelism(), ...options }: ReproduceOptions,
  runner?: Runner,
): Promise<{ reproduction: Reproduction; runs: SweepRun[] }> {
  const { name, paper } = experiment;
  const data = findData(experiment, options.data);
  const { settings, seeds, budget } = experiment.plan(size);
  const jobs = jobsOf(settings, seeds, seed);
  const runs = new Array<SweepRun>(jobs.length);
  const progress: SweepProgress = { done: 0, failed: 0, total: jobs.length };
  const link: Link = {
    save: () => Promise.resolve(),
    notice: () => undefined,
    point: (latest) => options.onProgress?.({ ...progress, latest }),
  };

  const start = process.cpuUsage();
  const pool = runner ?? new Pool({ experiment: name, size, data }, Math.min(threads, jobs.length));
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
  ).finally(() => pool.close());
  const { user, system } = process.cpuUsage(start);

  // An experiment may return a number that is not finite, and judge it; only a DivergenceError leaves no metrics.
  const outcomes = runs.map(({ config, seed, status, metrics }) => ({
    setting: config as Setting,
    seed,
    metrics: status === 'diverged' && Object.keys(metrics).length === 0 ? undefined : metrics,
  }));
  const claims = experiment.judge(new Results(outcomes), size);
  const cpuSeconds = Math.round((user + system) / 1e5) / 10;
  return { reproduction: { name, paper, size, budget, seed, seeds, cpuSeconds, claims }, runs };
}
