/** Settings in a page: their labels, their table, and how a metric depends on each option. */
import { groupBy } from '../core/groups.js';
import { meanInterval } from '../core/interval.js';
import { type Cell, flatten } from '../sweep/columns.js';
import { count, type Group, valuesOf } from '../sweep/summary.js';
import type { RunConfig } from '../sweep/types.js';
import { type Axis, type Line, lineChart } from './charts.js';
import { bandedLine, MOST_LINES } from './curves.js';
import { type Content, formatInterval, type Html, table, verdict } from './html.js';

const MOST_VALUES = 40;
const STEP_SIZE = /rate|alpha|step_?size|^lr$/i;

export function isStepSize(column: string): boolean {
  return STEP_SIZE.test(column);
}

export function labelOf(config: RunConfig, columns: string[]): string {
  const cells = flatten(config);
  const parts = columns.flatMap((name) => {
    const value = cells.get(name);
    if (value === undefined) return [];
    return typeof value === 'string'
      ? value
      : `${name} ${typeof value === 'number' ? Number(value.toPrecision(4)) : value}`;
  });
  return parts.join(', ') || 'all runs';
}

function share(part: number, whole: number): Content {
  return part === 0 ? '0%' : verdict(false, `${Number(((100 * part) / whole).toPrecision(2))}%`);
}

export function settingsTable(groups: Group[], columns: string[], metrics: string[]): Html {
  const anyThrew = groups.some(({ runs }) => count(runs, 'threw') > 0);
  const failures = anyThrew ? (['diverged', 'threw'] as const) : (['diverged'] as const);
  const rows = groups.map(({ config, runs }) => {
    const cells = flatten(config);
    return [
      ...columns.map((name) => String(cells.get(name) ?? '')),
      ...metrics.map((metric) => formatInterval(meanInterval(valuesOf(runs, metric)))),
      runs.length,
      ...failures.map((status) => share(count(runs, status), runs.length)),
    ];
  });
  return table([...columns, ...metrics, 'runs', ...failures], rows);
}

/** Where each value of an option goes on its axis. Many numbers, as from a random search, are gathered into ranges. */
function axisOf(
  label: string,
  values: Cell[],
): { axis: Axis; place: (value: Cell) => number; bin: (value: Cell) => number } {
  if (!values.every((value) => typeof value === 'number')) {
    const names = values.map(String).sort();
    const place = (value: Cell): number => names.indexOf(String(value));
    return { axis: { label, names }, place, bin: place };
  }
  const sorted = values.toSorted((a, b) => a - b);
  const log = sorted[0] > 0 && sorted[sorted.length - 1] >= 8 * sorted[0];
  const bins = new Map<Cell, number>(
    sorted.map((value, i) => [value, Math.floor((i * MOST_VALUES) / sorted.length)]),
  );
  return {
    axis: { label, scale: log ? 'log' : 'linear' },
    place: Number,
    bin: (value) => bins.get(value) ?? 0,
  };
}

/**
 * `metric` against the option `column`, with a line for each combination of the options `apart`. Where settings
 * share a point, the first of `groups` is drawn: given best first, each point is the best over the other options.
 */
export function sensitivityChart(
  groups: Group[],
  column: string,
  apart: string[],
  metric: string,
): Html | undefined {
  const points = groups.flatMap((group) => {
    const value = flatten(group.config).get(column);
    return value === undefined ? [] : { ...group, value };
  });
  const values = [...new Set(points.map(({ value }) => value))];
  const { axis, place, bin } = axisOf(column, values);
  if (values.length < 2 || (axis.names && values.length > MOST_VALUES)) return undefined;
  const sets = [...groupBy(points, ({ config }) => (apart.length > 0 ? labelOf(config, apart) : metric))];
  const lines = sets.slice(0, MOST_LINES).map(([label, set]): Line => {
    const chosen = [...groupBy(set, ({ value }) => bin(value)).values()].map(([first]) => first);
    chosen.sort((a, b) => place(a.value) - place(b.value));
    const x = chosen.map(({ value }) => place(value));
    const samples = chosen.map(({ runs }) => valuesOf(runs, metric));
    return { ...bandedLine(label, x, samples), style: 'points' };
  });
  const cut = sets.length > MOST_LINES ? ` (${MOST_LINES} of ${sets.length} lines)` : '';
  return lineChart({
    title: `${metric} by ${column}${cut}`,
    x: axis,
    y: { label: metric, scale: 'auto' },
    lines,
  });
}
