/** Charts as data in the page; the script of client.ts draws them. */
import { type Content, Html, html } from './html.js';

export interface Axis {
  label: string;
  /** `time` (x only) takes milliseconds since 1970, shown in UTC. `auto` (y only) is log where the values span decades. */
  scale?: 'linear' | 'log' | 'time' | 'auto';
  /** Names for the positions 0, 1, 2, … of an x axis of categories. */
  names?: string[];
}

export interface Line {
  label: string;
  /** Ascending. Lines need not share their x. */
  x: ArrayLike<number>;
  /** NaN leaves a gap. */
  y: ArrayLike<number>;
  /** A band in the line's colour. */
  low?: ArrayLike<number>;
  high?: ArrayLike<number>;
  /** `reference` is dark and thin, for the truth; `points` marks each value. */
  style?: 'solid' | 'dashed' | 'reference' | 'points';
}

export interface LineChart {
  title: string;
  x: Axis;
  y: Axis;
  lines: Line[];
}

export interface HeatMap {
  title: string;
  /** What the columns and the rows are. */
  x: string;
  y: string;
  rows: number;
  columns: number;
  /** Row-major. The colour shows the size of a value on a log scale; zero is left blank. */
  values: ArrayLike<number>;
}

const MOST_ROWS = 128;
const MOST_COLUMNS = 384;
/** A heat map's colours span this many powers of ten below its largest value. */
const DECADES = 4;

function figureOf(title: string, chart: object, footer?: Content): Html {
  // Within a script element only "<" can end the data.
  const data = new Html(JSON.stringify(chart).replaceAll('<', '\\u003c'));
  return html`<figure><figcaption>${title}</figcaption><script type="application/json">${data}</script><div class="chart" role="img" aria-label="${title}"></div>${footer}</figure>`;
}

function valuesOf(lines: Line[]): number[] {
  return lines.flatMap(({ y }) => Array.from(y)).filter(Number.isFinite);
}

function leastOf(values: number[]): number {
  return values.reduce((a, b) => Math.min(a, b), Infinity);
}

function spansDecades(lines: Line[]): boolean {
  const values = valuesOf(lines);
  const least = leastOf(values);
  return least > 0 && values.some((value) => value > 100 * least);
}

/** Every point given is stored in the page: thin a long series to a few thousand first. */
export function lineChart({ title, x, y, lines }: LineChart): Html {
  const log = y.scale === 'log' || (y.scale === 'auto' && spansDecades(lines));
  const drawable = (value: number): boolean => Number.isFinite(value) && (!log || value > 0);
  const compact = (values?: ArrayLike<number>): (number | null)[] | undefined =>
    values && Array.from(values, (value) => (drawable(value) ? Number(value.toPrecision(7)) : null));
  const shown = lines.filter((line) => Array.from(line.y).some(drawable));
  if (shown.length === 0) return html`<p>${title}: no values to draw.</p>`;
  // A log scale cannot show a band that reaches below zero, so that ends at the lowest line.
  const floor = log ? leastOf(valuesOf(shown).filter(drawable)) : undefined;
  return figureOf(title, {
    kind: 'lines',
    x,
    y: { label: y.label, scale: log ? 'log' : 'linear' },
    lines: shown.map((line) => ({
      ...line,
      x: Array.from(line.x),
      y: compact(line.y),
      low: compact(line.low && Array.from(line.low, (value) => (value <= 0 ? (floor ?? value) : value))),
      high: compact(line.high),
    })),
  });
}

/** A large matrix is shrunk: a cell then shows the largest of the entries that it covers. */
export function heatMap({ title, x, y, rows, columns, values }: HeatMap): Html {
  const height = Math.min(rows, MOST_ROWS);
  const width = Math.min(columns, MOST_COLUMNS);
  const cells = new Float64Array(height * width);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const cell = Math.floor((row * height) / rows) * width + Math.floor((column * width) / columns);
      const size = Math.abs(values[row * columns + column]);
      if (size > cells[cell] && size < Infinity) cells[cell] = size;
    }
  }
  const largest = cells.reduce((a, b) => Math.max(a, b), 0);
  if (largest === 0) return html`<p>${title}: every value is zero.</p>`;
  // 0 is blank; 1 to 100 run along the colour scale.
  const levels = Array.from(cells, (size) =>
    size === 0 ? 0 : Math.max(1, Math.round(100 * (1 + Math.log10(size / largest) / DECADES))),
  );
  const bound = (decades: number): string => (largest / 10 ** decades).toExponential(1);
  const key = html`<div class="key">${bound(DECADES)} or less<span></span>${bound(0)} (log scale; blank is zero)</div>`;
  return figureOf(title, { kind: 'heat', x, y, rows, columns, height, width, levels }, key);
}
