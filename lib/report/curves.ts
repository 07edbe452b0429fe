/** Learning curves over seeds: the mean, and its confidence interval as a band. */
import { groupBy } from '../core/groups.js';
import { meanInterval } from '../core/interval.js';
import { mean } from '../core/statistics.js';
import { namesIn } from '../sweep/columns.js';
import type { Curve } from '../sweep/types.js';
import { type Line, lineChart } from './charts.js';
import type { Html } from './html.js';

export const MOST_LINES = 8;
const MOST_CHARTS = 6;
const MOST_POINTS = 120;

export interface CurveSet {
  label: string;
  /** The curves of each run. */
  runs: Record<string, Curve>[];
}

/** At each `x`, the mean of its samples and the interval of that mean. */
export function bandedLine(label: string, x: number[], samples: number[][]): Line {
  const points = samples.map(meanInterval);
  const [y, low, high] = (['mean', 'low', 'high'] as const).map((key) => points.map((point) => point[key]));
  return { label, x, y, low, high };
}

/** The steps of all runs, in at most MOST_POINTS bins that hold equally many; a bin stands at its last step. */
function binsOf(curves: Curve[]): { ends: number[]; binOf: Map<number, number> } {
  const steps = [...new Set(curves.flatMap((curve) => curve.steps))].sort((a, b) => a - b);
  const width = Math.ceil(steps.length / MOST_POINTS);
  const ends = steps.filter((_, i) => i % width === width - 1 || i === steps.length - 1);
  return { ends, binOf: new Map(steps.map((step, i) => [step, Math.floor(i / width)])) };
}

/** Runs need not record at the same steps: between its first point and its last, a run keeps its latest value. */
export function meanCurve(label: string, curves: Curve[]): Line {
  const { ends, binOf } = binsOf(curves);
  const columns = ends.map((): number[] => []);
  for (const { steps, values } of curves) {
    const bins = groupBy(steps.keys(), (i) => binOf.get(steps[i]) ?? 0);
    const last = Math.max(...bins.keys());
    for (let bin = 0, latest = NaN; bin <= last; bin++) {
      const inside = bins.get(bin);
      if (inside) latest = mean(inside.map((i) => values[i]));
      if (Number.isFinite(latest)) columns[bin].push(latest);
    }
  }
  return bandedLine(label, ends, columns);
}

/** A chart for each name that the runs recorded, with a line for each set. */
export function curveCharts(sets: CurveSet[], titleOf = (name: string): string => name): Html[] {
  const names = namesIn(
    sets.flatMap(({ runs }) => runs),
    Object.keys,
  );
  return names.slice(0, MOST_CHARTS).map((name) => {
    const lines = sets.map(({ label, runs }) =>
      meanCurve(
        label,
        runs.flatMap((curves) => (Object.hasOwn(curves, name) ? curves[name] : [])),
      ),
    );
    return lineChart({
      title: titleOf(name),
      x: { label: 'step' },
      y: { label: name, scale: 'auto' },
      lines,
    });
  });
}
