/** The page of `tracegrad sweep --report`. */
import { groupBy } from '../core/groups.js';
import { INTERVAL_NAME } from '../core/interval.js';
import { flatten, varying } from '../sweep/columns.js';
import { type Group, metricNames, type Scored } from '../sweep/summary.js';
import type { Curve, SweepSummary } from '../sweep/types.js';
import { curveCharts } from './curves.js';
import { type Content, facts, paragraph, section, table } from './html.js';
import { writeReport } from './page.js';
import { isStepSize, labelOf, sensitivityChart, settingsTable } from './settings.js';

const MOST_ROWS = 30;
const MOST_METRICS = 4;
const MOST_OPTIONS = 6;
const CURVES_SHOWN = 6;
const MOST_ERRORS = 10;

/** The option with few values that tells most about a setting: a name, such as a cell's, before a number. */
function optionToSplitBy(ranked: Group[], others: string[]): string[] {
  const rows = ranked.map(({ config }) => flatten(config));
  const few = others.filter((name) => new Set(rows.map((row) => row.get(name))).size <= CURVES_SHOWN);
  const names = few.filter((name) => typeof rows[0].get(name) === 'string');
  return [...names, ...few].slice(0, 1);
}

function sensitivity(ranked: Group[], columns: string[], metric?: string): Content {
  if (metric === undefined || columns.length === 0) return undefined;
  const ordered = columns.toSorted((a, b) => Number(isStepSize(b)) - Number(isStepSize(a)));
  const charts = ordered.slice(0, MOST_OPTIONS).map((column) => {
    const apart = isStepSize(column)
      ? optionToSplitBy(
          ranked,
          columns.filter((other) => other !== column),
        )
      : [];
    return sensitivityChart(ranked, column, apart, metric);
  });
  const explanation = 'Each point is the best setting with that value, and leaves out its failed runs.';
  return section('Sensitivity', paragraph(explanation), charts);
}

function failures(runs: Scored[]): Content {
  const failed = runs.filter(({ status }) => status !== 'done');
  // Messages that differ only in their numbers have one cause.
  const causes = [...groupBy(failed, ({ error = '' }) => error.replace(/\d+/g, '')).values()];
  const rows = causes
    .sort((a, b) => b.length - a.length)
    .slice(0, MOST_ERRORS)
    .map(({ 0: first, length }) => [
      length,
      first.status,
      first.error?.slice(0, 400),
      `${JSON.stringify(first.config).replaceAll(',"', ', "')}, seed ${first.seed}`,
    ]);
  return (
    rows.length > 0 && section('Failed runs', table(['runs', 'status', 'message', 'first seen in'], rows))
  );
}

/** `ranked` holds the settings, best first. Curves are read only for those that are drawn. */
export async function writeSweepReport<Run extends Scored>(
  path: string,
  name: string,
  summary: SweepSummary,
  ranked: Group<Run>[],
  curvesOf: (run: Run) => Record<string, Curve>,
): Promise<void> {
  const { metric, goal, failed, diverged } = summary;
  const runs = ranked.flatMap((group) => group.runs);
  const columns = varying(ranked.map(({ config }) => config));
  const constants = [...flatten(ranked[0].config).keys()].filter((column) => !columns.includes(column));
  const metrics = [...new Set([metric ?? [], metricNames(runs)].flat())].slice(0, MOST_METRICS);
  const curves = curveCharts(
    ranked.slice(0, CURVES_SHOWN).map(({ config, runs }) => {
      const done = runs.filter(({ status }) => status === 'done');
      return { label: labelOf(config, columns), runs: (done.length > 0 ? done : runs).map(curvesOf) };
    }),
  );
  const order =
    metric === undefined ? '' : `, then by the ${goal === 'minimize' ? 'lowest' : 'highest'} mean ${metric}`;
  await writeReport(path, {
    title: `Sweep: ${name}`,
    subtitle: constants.length > 0 ? `In every run: ${labelOf(ranked[0].config, constants)}` : undefined,
    body: [
      facts({
        Runs: summary.runs,
        Settings: ranked.length,
        Diverged: diverged,
        Threw: failed - diverged,
        Best:
          columns.length > 0 && Number.isFinite(summary.best[0].mean) && labelOf(ranked[0].config, columns),
      }),
      section(
        ranked.length > MOST_ROWS ? `The best ${MOST_ROWS} settings` : 'Settings, best first',
        paragraph(
          `Ranked by the share of failed runs${order}. Brackets and bands are ${INTERVAL_NAME}s over the seeds that did not fail.`,
        ),
        settingsTable(ranked.slice(0, MOST_ROWS), columns, metrics),
      ),
      curves.length > 0 && section('Learning curves of the best settings', curves),
      sensitivity(ranked, columns, metric),
      failures(runs),
    ],
  });
}
