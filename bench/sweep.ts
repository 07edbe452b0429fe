/**
 * What a sweep costs: `npx tsx bench/sweep.ts [--quick]`, on a quiet machine with two cores or more. It prints the table
 * of docs/sweeps.md, and exits with 1 if a target is missed. `--quick` only checks that it runs.
 */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { Redis } from 'ioredis';
import { sweep, type SweepOptions } from 'tracegrad';
import { startRedis } from '../test/support/redis.js';

const quick = process.argv.includes('--quick');
const root = join(__dirname, '..');
const folder = mkdtempSync(join(tmpdir(), 'tracegrad-bench-'));
let made = 0;

function define(source: string): string {
  const file = join(folder, `sweep-${made++}.mjs`);
  writeFileSync(file, source);
  return file;
}

/** Runs that do nothing, so that all their time is overhead. */
function emptyRuns(count: number): string {
  return define(`export default {
    grid: { rate: Array.from({ length: ${count / 10} }, (_, i) => i) },
    seeds: 10,
    run: ({ rate }, { seed }) => ({ loss: rate + seed }),
  };`);
}

async function seconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** From the call to the summary, into a new folder. */
function timeSweep(file: string, options: SweepOptions): Promise<number> {
  return seconds(async () => {
    const { reused, failed } = await sweep(file, { out: join(folder, `out-${made++}`), ...options });
    if (reused + failed > 0) throw new Error(`${failed} runs failed and ${reused} were reused`);
  });
}

function row(measure: string, result: string, target?: string, met = true): void {
  console.log(`| ${measure} | ${result} | ${target ?? ''}${met ? '' : ' (missed)'} |`);
  if (!met && !quick) process.exitCode = 1;
}

async function threadsAgainstProcesses(): Promise<void> {
  const file = define(`import tracegrad from '${pathToFileURL(join(root, 'dist', 'index.js')).href}';
    const { Learner, gru, snap, adam } = tracegrad;
    export default {
      seeds: 16,
      run(_, { seed }) {
        const cell = gru({ inputs: 1, hidden: 64 });
        const readout = { outputs: 1, loss: 'squared' };
        const learner = new Learner({ cell, readout, credit: snap(1), optimizer: adam({ rate: 1e-3 }), seed });
        let loss = 0;
        for (let t = 0; t < ${quick ? 100 : 160_000}; t++) {
          learner.step([Math.sin(t / 5)]);
          loss += learner.learn([Math.sin((t + 3) / 5)]);
        }
        learner.dispose();
        return { loss };
      },
    };`);
  const half = define(`import sweep from '${pathToFileURL(file).href}';
    for (let seed = Number(process.argv[2]); seed <= sweep.seeds; seed += 2) sweep.run({}, { seed });`);
  const both = (): Promise<unknown> =>
    Promise.all(['1', '2'].map((first) => promisify(execFile)(process.execPath, [half, first])));
  let [processes, threads] = [Infinity, Infinity];
  for (let round = 0; round < (quick ? 1 : 2); round++) {
    processes = Math.min(processes, await seconds(both));
    threads = Math.min(threads, await timeSweep(file, { threads: 2 }));
  }
  const share = processes / threads;
  const result = `${(100 * share).toFixed(0)}% (${threads.toFixed(1)} s against ${processes.toFixed(1)} s)`;
  row(
    'Speed of two threads against two plain processes, 16 runs of a GRU',
    result,
    'at least 85%',
    share >= 0.85,
  );
}

async function localOverhead(): Promise<void> {
  const runs = quick ? 100 : 10_000;
  const few = await timeSweep(emptyRuns(runs), { threads: 1 });
  const many = await timeSweep(emptyRuns(10 * runs), { threads: 1 });
  const each = (1000 * few) / runs;
  row('Overhead of a run on one thread', `${each.toFixed(2)} ms`, 'under 2 ms', each < 2);
  const result = `${(many / few).toFixed(1)} times (${many.toFixed(1)} s against ${few.toFixed(1)} s)`;
  row('Time of 100,000 empty runs against 10,000', result, 'about 10 times', many / few < 12);
}

async function cpuSecondsOf(client: Redis): Promise<number> {
  const used = (await client.info('cpu')).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm);
  return [...used].reduce((sum, [, value]) => sum + Number(value), 0);
}

async function queueOverhead(): Promise<void> {
  const runs = quick ? 100 : 5000;
  const file = emptyRuns(runs);
  const redis = await startRedis(folder);
  const client = new Redis(redis.url);
  const args = [join(root, 'dist', 'cli', 'main.js'), 'worker', file, '--queue', redis.url, '--threads', '1'];
  const worker = spawn(process.execPath, args);
  try {
    // Its first words say that it is taking runs.
    await once(worker.stderr, 'data');
    const [redisBefore, before] = [await cpuSecondsOf(client), process.cpuUsage()];
    const each = (1000 * (await timeSweep(file, { queue: redis.url }))) / runs;
    const { user, system } = process.cpuUsage(before);
    const inRedis = (1000 * ((await cpuSecondsOf(client)) - redisBefore)) / runs;
    const inSubmitter = (user + system) / 1000 / runs;
    row(
      'Overhead of a run through the queue, on loopback',
      `${each.toFixed(2)} ms`,
      'under 10 ms',
      each < 10,
    );
    row('CPU time of a run in Redis', `${inRedis.toFixed(2)} ms`);
    row('CPU time of a run in the submitter', `${inSubmitter.toFixed(2)} ms`);
    const fed = Number((1000 / 2 / Math.max(inRedis, inSubmitter)).toPrecision(2));
    row('Worker threads that one Redis can feed with runs of one second', fed.toLocaleString('en-US'));
  } finally {
    worker.kill();
    client.disconnect();
    await redis.kill();
  }
}

async function main(): Promise<void> {
  console.log('| Measure | Result | Target |\n| --- | --- | --- |');
  await threadsAgainstProcesses();
  await localOverhead();
  await queueOverhead();
}

void main().finally(() => rmSync(folder, { recursive: true, force: true }));
