/** Draws the README's picture, docs/forecast.svg: the first days of `npm start`, with a horizon of 6 hours. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './lib/run.mjs';

const [WIDTH, HEIGHT, MARGIN, DAYS] = [880, 240, 40, 10];
const table = join(root, 'node_modules', 'vega-datasets', 'data', 'seattle-weather-hourly-normals.csv');
const args = [
  join(root, 'dist', 'cli', 'main.js'),
  'forecast',
  table,
  '--target',
  'temperature',
  '--horizon',
  '6',
  '--out',
  '-',
];
const rows = execFileSync(process.execPath, args, { encoding: 'utf8', maxBuffer: 2 ** 26 })
  .split('\n')
  .slice(1, 24 * DAYS - 5)
  .map((line) => line.split(',').map(Number))
  .map(([row, , , actual, forecast]) => ({ row, actual, forecast }));

const values = rows.flatMap(({ actual, forecast }) => [actual, forecast]);
const [low, high] = [Math.floor(Math.min(...values)), Math.ceil(Math.max(...values))];
const x = (row) => (MARGIN + ((WIDTH - 2 * MARGIN) * row) / (24 * DAYS)).toFixed(1);
const y = (value) => (HEIGHT - MARGIN - ((HEIGHT - 2 * MARGIN) * (value - low)) / (high - low)).toFixed(1);
const line = (key, colour, width) =>
  `<polyline fill="none" stroke="${colour}" stroke-width="${width}" points="${rows.map((entry) => `${x(entry.row)},${y(entry[key])}`).join(' ')}"/>`;

const parts = [
  `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
  `<text x="${MARGIN}" y="22">Seattle's hourly temperature normals (NOAA), in grey, and <tspan fill="#0b62c4">the forecast from 6 hours before</tspan>, learned from nothing as the rows arrive</text>`,
  ...Array.from(
    { length: DAYS },
    (_, day) => `<text x="${x(24 * day + 12)}" y="${HEIGHT - 16}" text-anchor="middle">day ${day + 1}</text>`,
  ),
  ...[low, high].map((value) => `<text x="4" y="${y(value)}">${value} °C</text>`),
  line('actual', '#bbb', 4),
  line('forecast', '#0b62c4', 1.5),
];
writeFileSync(
  join(root, 'docs', 'forecast.svg'),
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12" fill="#444">\n${parts.join('\n')}\n</svg>\n`,
);
