/**
 * The figures of docs/forecasting.md, through the built command. It exits with 1 if a target is missed.
 *
 *     npx tsx bench/forecast.ts accuracy FOLDER [FLAG…]   FOLDER holds the six series; flags go to the command
 *     npx tsx bench/forecast.ts recall FILE [FLAG…]       writes the made stream to FILE, for the peer too
 *     npx tsx bench/forecast.ts speed [ROWS…]             rows a second and peak memory, with eight columns
 */
import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatTable } from '../lib/cli/output.js';
import { Random } from '../lib/core/random.js';
import { mean } from '../lib/core/statistics.js';
import { csv, recall } from '../test/forecast/streams.js';

const command = join(__dirname, '..', 'dist', 'cli', 'main.js');
const HORIZONS = [1, 24];

/** File, target, and the errors of peers/forecast_peer.py (last, rls, trees) at each horizon. */
const SERIES: [string, string, number[], number[]][] = [
  ['ETTh1.csv', 'OT', [0.4916, 0.472, 0.4642], [1.747, 1.697, 1.779]],
  ['nyc-taxi.csv', 'value', [1272, 539.8, 448.3], [9188, 1760, 1432]],
  ['machine-temperature.csv', 'value', [0.8498, 0.785, 0.7302], [3.488, 3.75, 3.865]],
  ['travel-time.csv', 'value', [63.45, 95.33, 63.29], [285.8, 280.8, 253.4]],
  ['bike-sharing.csv', 'cnt', [80.46, 40.97, 27.09], [77.82, 60.71, 50.41]],
  ['beijing-pm25.csv', 'pm2.5', [12.22, 12.1, 11.42], [70.69, 61.47, 61.53]],
];

function node(args: string[]): { stdout: string; stderr: string } {
  const result = spawnSync(process.execPath, args, { encoding: 'utf8', maxBuffer: 2 ** 30 });
  if (result.status !== 0) throw new Error(result.stderr);
  return result;
}

/** At each horizon, over the rows of the second half that have a value. */
function secondHalf(
  file: string,
  target: string,
  horizons: number[],
  flags: string[],
): { mae: number; coverage: number }[] {
  const { stdout } = node([
    command,
    'forecast',
    file,
    '--target',
    target,
    '--horizon',
    horizons.join(),
    '--out',
    '-',
    ...flags,
  ]);
  const lines = stdout
    .trimEnd()
    .split('\n')
    .slice(1)
    .map((line) => line.split(',').map(parseFloat));
  const rows = lines[lines.length - 1][0] - Math.max(...horizons);
  return horizons.map((wanted) => {
    const scored = lines.filter(
      ([row, , horizon, actual]) => horizon === wanted && row > rows >> 1 && !Number.isNaN(actual),
    );
    return {
      mae: mean(scored.map(([, , , actual, forecast]) => Math.abs(actual - forecast))),
      coverage: mean(
        scored.map(([, , , actual, , lower, upper]) => Number(lower <= actual && actual <= upper)),
      ),
    };
  });
}

function accuracy([folder, ...flags]: string[]): boolean {
  const cases = SERIES.flatMap(([file, target, ...peers]) =>
    secondHalf(join(folder, file), target, HORIZONS, flags).map((score, i) => ({
      ...score,
      name: `${file}, h = ${HORIZONS[i]}`,
      ratio: score.mae / Math.min(...peers[i]),
      overSimple: score.mae / Math.min(...peers[i].slice(0, 2)),
    })),
  );
  const overall = Math.exp(mean(cases.map(({ ratio }) => Math.log(ratio))));
  console.log(
    formatTable([
      ['case', 'error', 'over the best peer', 'over last or rls', 'coverage'],
      ...cases.map((one) => [
        one.name,
        one.mae.toPrecision(4),
        ...[one.ratio, one.overSimple, one.coverage].map((x) => x.toFixed(3)),
      ]),
      ['geometric mean', '', overall.toFixed(3), '', ''],
    ]),
  );
  return (
    overall <= 0.96 &&
    cases.every(({ overSimple, coverage }) => overSimple <= 1.05 && Math.abs(coverage - 0.9) <= 0.03)
  );
}

function recalled([file, ...flags]: string[]): boolean {
  writeFileSync(file, csv(recall(20_000)));
  console.log(`error: ${secondHalf(file, 'y', [1], flags)[0].mae.toPrecision(4)}`);
  return true;
}

/** A time and eight columns of numbers, a minute apart. */
function writeSensors(file: string, rows: number): void {
  const random = new Random(1);
  const levels = new Array<number>(8).fill(0);
  writeFileSync(file, 'time,a,b,c,d,e,f,g,y\n');
  for (let start = 0; start < rows; start += 10_000) {
    const lines = Array.from({ length: Math.min(10_000, rows - start) }, (_, i) => {
      const t = start + i;
      levels.forEach((level, k) => (levels[k] = 0.95 * level + random.normal()));
      levels[7] += 0.3 * levels[0] + Math.sin((2 * Math.PI * t) / 1440);
      return `${new Date(Date.UTC(2000, 0, 1, 0, t)).toISOString().slice(0, 19)},${levels.map((level) => level.toFixed(3))}\n`;
    });
    appendFileSync(file, lines.join(''));
  }
}

function speed(counts: string[]): boolean {
  const folder = mkdtempSync(join(tmpdir(), 'tracegrad-bench-'));
  const [file, probe] = [join(folder, 'sensors.csv'), join(folder, 'usage.cjs')];
  try {
    writeFileSync(probe, "process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())));");
    const runs = (counts.length > 0 ? counts.map(Number) : [1e6, 1e7]).map((rows) => {
      writeSensors(file, rows);
      const start = performance.now();
      const { stderr } = node(['--require', probe, command, 'forecast', file, '--target', 'y', '--json']);
      const seconds = (performance.now() - start) / 1000;
      const usage = JSON.parse(stderr.slice(stderr.lastIndexOf('{'))) as NodeJS.ResourceUsage;
      const run = {
        perCpuSecond: (1e6 * rows) / (usage.userCPUTime + usage.systemCPUTime),
        megabytes: usage.maxRSS / 1024,
      };
      console.log(
        `${rows} rows: ${Math.round(rows / seconds)} a second, ${Math.round(run.perCpuSecond)} a CPU second, peak ${run.megabytes.toFixed(0)} MB`,
      );
      return run;
    });
    return runs.every(
      ({ perCpuSecond, megabytes }) => perCpuSecond >= 10_000 && megabytes <= 1.1 * runs[0].megabytes,
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const [mode, ...rest] = process.argv.slice(2);
const measure = new Map(Object.entries({ accuracy, recall: recalled, speed })).get(mode);
if (!measure || (mode !== 'speed' && rest.length === 0))
  throw new Error('Usage: accuracy FOLDER | recall FILE | speed [ROWS…]');
process.exitCode = measure(rest) ? 0 : 1;
