import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { statusOf } from '../../lib/cli/runs.js';
import { sweep, type SweepProgress } from '../../lib/index.js';
import { command, tracegrad } from '../support/index.js';
import { CHECKPOINTING, project, UNBROKEN, until } from './support.js';

test('a widened grid runs only what is new, and what a run prints stays out of the JSON', async () => {
  const run = `run({ a }, { seed }) { log(a + ':' + seed); console.log('chatter'); return { loss: a }; }`;
  const p = project(`{ grid: { a: [1, 2] }, seeds: 2, ${run} }`);
  const first = await p.sweep();
  expect(first).toMatchObject({ runs: 4, reused: 0, failed: 0, stderr: 'chatter\n'.repeat(4) });
  p.define(`{ grid: { a: [3, 2, 1] }, seeds: 2, ${run} }`);
  expect(await p.sweep()).toMatchObject({ runs: 6, reused: 4, failed: 0, stderr: 'chatter\n'.repeat(2) });
  expect(p.log().sort()).toEqual(['1:1', '1:2', '2:1', '2:2', '3:1', '3:2']);

  p.define(`{ grid: { a: [1] }, seeds: 2, run: () => ({ loss: 0 }) }`);
  expect(await p.sweep()).toMatchObject({
    runs: 2,
    reused: 2,
    stderr: expect.stringContaining('another "run" function'),
  });
});

test('a TypeScript sweep imports the package, and prints its best settings', () => {
  const p = project('{}');
  writeFileSync(
    p.path('rates.ts'),
    `import { DivergenceError, sgd, type SweepDefinition } from 'tracegrad';
    export default {
      grid: { rate: [0.5, 2, 0.25] },
      run({ rate }) { if (rate > 1) throw new DivergenceError('the loss', 3); return { loss: Number(sgd({ rate }).rate) }; },
    } satisfies SweepDefinition<{ rate: number }>;`,
  );
  const { stdout } = tracegrad(['sweep', 'rates.ts', '--threads', '1'], { cwd: p.folder });
  expect(stdout).toMatch(
    /^3 runs in rates-results: 0 reused, 1 diverged, 0 threw\n\nrate .*\n0.25 .*\n0.5 .*\n2 +– +1 of 1/,
  );
});

test('no way of failing stops another run', async () => {
  const p = project(`{
    grid: { how: ['throws', 'text', 'nan', 'exits', 'uncaught', 'result', 'record', 'fine'] },
    async run({ how }, { record }) {
      record(1, { loss: 1 });
      if (how === 'throws') throw new RangeError('too far');
      if (how === 'text') throw 'words';
      if (how === 'exits') process.exit(3);
      if (how === 'uncaught') await new Promise(() => setTimeout(() => { throw new Error('late'); }));
      if (how === 'record') record(2, 5);
      return how === 'result' ? 'good' : { loss: how === 'nan' ? NaN : 1 };
    },
  }`);
  expect(await p.sweep('--threads', '1')).toMatchObject({ runs: 8, failed: 7, diverged: 1 });
  expect(Object.fromEntries((await p.results()).map((run) => [run.config.how, run]))).toMatchObject({
    throws: { status: 'threw', error: 'RangeError: too far', curves: { loss: { values: [1] } } },
    text: { status: 'threw', error: "'words'" },
    nan: { status: 'diverged', error: 'loss is NaN' },
    exits: { status: 'threw', error: expect.stringContaining('code: 3') },
    uncaught: { status: 'threw', error: 'ThreadCrash: late' },
    result: { status: 'threw', error: expect.stringContaining('expected numbers by name') },
    record: { status: 'threw', error: expect.stringContaining('record(step, values)') },
    fine: { status: 'done' },
  });
});

test('a killed sweep goes on from its checkpoint', async () => {
  const p = project(CHECKPOINTING);
  const first = p.startSweep();
  await until(() => p.log().includes('3'));
  await first.kill();
  p.open();
  await p.sweep();
  expect(p.log()).toEqual(['1', '2', '3', '4', '5']);
  expect(await p.results()).toMatchObject([UNBROKEN]);
  expect(readdirSync(p.path('out'))).toEqual(['runs-0001.jsonl']);
});

test('a damaged checkpoint makes the run start afresh', async () => {
  const p = project(CHECKPOINTING);
  const first = p.startSweep();
  await until(() => p.log().includes('3'));
  await first.kill();
  p.open();
  writeFileSync(p.path(`out/checkpoints/${readdirSync(p.path('out/checkpoints'))[0]}`), 'damaged');
  expect((await p.sweep()).stderr).toContain('starts afresh');
  expect(await p.results()).toMatchObject([UNBROKEN]);
});

test.skipIf(process.platform === 'win32')('a full disk loses no earlier result', async () => {
  const p = project(`{ seeds: 5, run: (_, { seed }) => ({ seed }) }`);
  await p.sweep();
  p.define(`{ seeds: 200, run: (_, { seed }) => ({ seed }) }`);
  // A limit on the size of files fails a write part-way, as a full disk does.
  const args = [
    '-c',
    'ulimit -f 8 && exec "$@"',
    'sh',
    process.execPath,
    command,
    'sweep',
    'sweep.mjs',
    '--out',
    'out',
  ];
  const full = spawnSync('sh', args, { cwd: p.folder, encoding: 'utf8' });
  expect(full).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^tracegrad: Cannot write to out: .* are safe/),
  });
  const kept = (await p.results()).length;
  expect(kept).toBeGreaterThan(5);
  expect(await p.sweep()).toMatchObject({ runs: 200, reused: kept, failed: 0 });
  p.expectEachOnce(200);
});

test('a run reports its curve as it goes', async () => {
  const p = project(`{ async run(_, { record }) {
    await new Promise((go) => setTimeout(go, 300));
    record(7, { loss: 0.5 });
    await new Promise((go) => setTimeout(go, 100));
  } }`);
  const seen: SweepProgress[] = [];
  await sweep(p.path('sweep.mjs'), { out: p.path('out'), onProgress: (progress) => seen.push(progress) });
  expect(seen).toMatchObject([
    { done: 0, total: 1 },
    { done: 0, latest: { step: 7, values: { loss: 0.5 } } },
    { done: 1 },
  ]);
});

test('progress shows the time left', () => {
  const latest = { id: '', step: 9, values: { loss: 0.12345 } };
  expect(statusOf({ done: 10, failed: 1, total: 40, latest }, 120)).toBe(
    'of 40 runs, 1 failed | about 6 min left | step 9: loss 0.123',
  );
});

test.each([
  ['{ grid: { a: [] }, run() {} }', [], /grid\.a/],
  ['process.exit(0)', [], /ended its thread/],
  [`await (await import('tracegrad')).sweep(import.meta.url)`, [], /from another script/],
  [`{ run: 'agnet' }`, [], /Did you mean "agent"/],
  ['{ run() { log(1); } }', ['--report', 'sweep.mjs'], /would overwrite/],
  ['{ run() { log(1); } }', ['--csv', 'missing/runs.csv'], /Cannot write the table/],
  ['{ run() { log(1); } }', ['--out', 'sweep.mjs'], /Cannot open the results folder/],
])('%s %j exits with 2 before any run', async (definition, flags, message) => {
  const p = project(definition);
  expect(await p.startSweep(flags).ended).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(existsSync(p.path('log.txt'))).toBe(false);
});

test('a sweep in which every run throws exits with 1, and shows where', async () => {
  const { status, stdout, stderr } = await project('{ seeds: 3, run: () => missing }').startSweep().ended;
  expect([status, JSON.parse(stdout).failed]).toEqual([1, 3]);
  expect(stderr).toMatch(
    /^The run of .* threw ReferenceError: missing is not defined\n +at .*sweep\.mjs:\d+.*\ntracegrad: Every/,
  );
});
