/** Runs gathered by setting, and the settings ranked. */
import { groupBy } from '../core/groups.js';
import { meanInterval } from '../core/interval.js';
import { mean } from '../core/statistics.js';
import { namesIn } from './columns.js';
import type { Search } from './definition.js';
import { canonical } from './plan.js';
import type { RunConfig, SettingSummary, SweepRun, SweepSummary } from './types.js';

export type Scored = Omit<SweepRun, 'curves'>;
export type Objective = Pick<SweepSummary, 'metric' | 'goal'>;

export interface Group<Run extends Scored = Scored> {
  config: RunConfig;
  runs: Run[];
}

const BETTER_HIGH = /return|reward|accura|score|success/i;

export function metricNames(runs: Scored[]): string[] {
  return namesIn(runs, ({ metrics }) => Object.keys(metrics));
}

/** Unless the sweep says, the first metric ranks, and its name tells which way is better. */
export function objectiveOf(
  { minimize, maximize }: Pick<Search, 'minimize' | 'maximize'>,
  runs: Scored[],
): Objective {
  const metric = minimize ?? maximize ?? metricNames(runs).at(0);
  const high = maximize !== undefined || (minimize === undefined && BETTER_HIGH.test(metric ?? ''));
  return { metric, goal: high ? 'maximize' : 'minimize' };
}

export function bySetting<Run extends Scored>(runs: Run[]): Group<Run>[] {
  return [...groupBy(runs, ({ config }) => canonical(config)).values()].map((same) => ({
    config: same[0].config,
    runs: same,
  }));
}

export function count(runs: Scored[], status: SweepRun['status']): number {
  return runs.filter((run) => run.status === status).length;
}

/** The metric in each run that is done. */
export function valuesOf(runs: Scored[], metric = ''): number[] {
  return runs.flatMap(({ status, metrics }) =>
    status === 'done' && Object.hasOwn(metrics, metric) ? metrics[metric] : [],
  );
}

/** Best first. Failures count before the mean, which leaves them out and so would flatter an unstable setting. */
export function rank<Run extends Scored>(groups: Group<Run>[], { metric, goal }: Objective): Group<Run>[] {
  return groups
    .map((group) => {
      const values = valuesOf(group.runs, metric);
      const cost = (goal === 'minimize' ? 1 : -1) * mean(values);
      return { group, share: values.length / group.runs.length, cost };
    })
    .sort((a, b) => b.share - a.share || a.cost - b.cost || 0)
    .map(({ group }) => group);
}

export function summarise({ config, runs }: Group, metric?: string): SettingSummary {
  const failures = { diverged: count(runs, 'diverged'), threw: count(runs, 'threw') };
  return { config, runs: runs.length, ...failures, ...meanInterval(valuesOf(runs, metric)) };
}
