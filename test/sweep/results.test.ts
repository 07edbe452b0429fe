import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { exportResults, InputError, loadResults, sweep } from '../../lib/index.js';
import { root, scratch } from '../support/index.js';

const quiet = { onNotice: () => {} };

/** The sweep that made test/fixtures/results-1. */
const search = {
  fixed: { optimizer: { kind: 'sgd' } },
  grid: { mode: ['good', 'diverges', 'throws'] },
  random: { samples: 1, ranges: { rate: { low: 0.001, high: 1, log: true } } },
  seeds: [7],
};

function sample() {
  const out = scratch();
  cpSync(join(root, 'test', 'fixtures', 'results-1'), out, { recursive: true });
  return { out, file: join(out, 'runs-0001.jsonl') };
}

test('results of format version 1 open, and their runs are still recognised', async () => {
  const { out } = sample();
  const runs = Object.fromEntries((await loadResults(out)).map((run) => [run.config.mode, run]));
  expect(runs).toMatchObject({
    good: {
      seed: 7,
      status: 'done',
      metrics: { loss: 0.25 },
      curves: { loss: { steps: [1, 2], values: [1, 0.25] } },
    },
    diverges: { status: 'diverged', metrics: { loss: NaN }, curves: { loss: { values: [1, NaN] } } },
    throws: { status: 'threw', error: 'Error: no luck' },
  });
  const run = vi.fn();
  expect(await sweep({ ...search, run }, { out, ...quiet })).toMatchObject({
    runs: 3,
    reused: 3,
    failed: 2,
    diverged: 1,
  });
  expect(run).not.toHaveBeenCalled();
});

test('a file cut off anywhere keeps its whole lines, and is never written to again', async () => {
  const whole = readFileSync(sample().file);
  for (let length = 0; length < whole.length; length += 53) {
    const { out, file } = sample();
    const cut = whole.subarray(0, length);
    writeFileSync(file, cut);
    const reused = Math.max(0, whole.toString('utf8', 0, length + 1).split('\n').length - 2);
    expect(await sweep({ ...search, run: () => ({ loss: 1 }) }, { out, ...quiet })).toMatchObject({
      runs: 3,
      reused,
    });
    expect(await loadResults(out)).toHaveLength(3);
    expect(readFileSync(file)).toEqual(cut);
  }
});

test('a damaged line is reported, and its run is done again', async () => {
  const { out, file } = sample();
  writeFileSync(file, readFileSync(file, 'utf8').replace('"status":"done"', '"sta\0\0\0'));
  const onNotice = vi.fn();
  expect(await sweep({ ...search, run: () => ({ loss: 1 }) }, { out, onNotice })).toMatchObject({
    reused: 2,
  });
  expect(onNotice).toHaveBeenCalledWith(expect.stringContaining('line 2'));
});

test('a later format, and a folder without results, are refused', async () => {
  const { out, file } = sample();
  writeFileSync(file, readFileSync(file, 'utf8').replace('"version":1', '"version":2'));
  await expect(loadResults(out)).rejects.toThrow(/format version 2.*upgrade/);
  await expect(loadResults(scratch())).rejects.toThrow(InputError);
});

test('retry does only the runs that threw, and their new results stand', async () => {
  const { out } = sample();
  const summary = await sweep({ ...search, run: () => ({ loss: 0.125 }) }, { out, retry: true, ...quiet });
  expect(summary).toMatchObject({ reused: 2, failed: 1 });
  expect((await loadResults(out)).map(({ status }) => status).sort()).toEqual(['diverged', 'done', 'done']);
});

test("CSV is tidy, and users' text stays text", async () => {
  const out = scratch();
  const [csv, curves] = [join(out, 'runs.csv'), join(out, 'curves.csv')];
  await sweep(
    {
      fixed: { optimizer: { rate: -0.5 }, seed: 9, name: '=1+2,"é"' },
      run(_, { record }) {
        record(1, { constructor: 2 });
        record(2, { constructor: NaN });
        return { status: -3 };
      },
    },
    { out, csv },
  );
  await exportResults(out, curves, { curves: true });
  const [{ id }] = await loadResults(out);
  const config = `-0.5,9,"'=1+2,""é"""`;
  expect(readFileSync(csv, 'utf8')).toBe(
    `id,seed,status,error,optimizer.rate,config.seed,name,metrics.status\n${id},1,done,,${config},-3\n`,
  );
  expect(readFileSync(curves, 'utf8').split('\n')).toEqual([
    'id,seed,status,curve,step,value,optimizer.rate,config.seed,name',
    `${id},1,done,constructor,1,2,${config}`,
    `${id},1,done,constructor,2,,${config}`,
    '',
  ]);
});

test('a setting that diverges on some seeds ranks below one that never does', async () => {
  const run = ({ rate }, { seed }) => ({ reward: rate === 3 && seed === 1 ? NaN : rate });
  const { best, goal } = await sweep({ grid: { rate: [1, 2, 3] }, seeds: 2, run }, { out: scratch() });
  expect(goal).toBe('maximize');
  expect(best.map(({ mean, diverged }) => [mean, diverged])).toEqual([
    [2, 0],
    [1, 0],
    [3, 1],
  ]);
});
