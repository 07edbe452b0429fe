import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { DivergenceError, InputError } from '../../lib/core/errors.js';
import { experiments } from '../../lib/experiments/index.js';
import { findData, reproduce } from '../../lib/sweep/reproduce.js';
import { root, scratch, tracegrad } from '../support/index.js';
import { decay, reproduceHere } from './experiments.js';

test('each seed gives runs of its own, and only a DivergenceError leaves a run without metrics', async () => {
  const seedsOf = async (seed: number) => (await reproduceHere(decay, { seed })).runs.map((run) => run.seed);
  const [first, second] = [await seedsOf(1), await seedsOf(2)];
  expect(new Set([...first, ...second]).size).toBe(8);

  const { reproduction } = await reproduceHere({
    ...decay,
    run({ rate }) {
      if (rate === 0.5) throw new DivergenceError('x', 1);
      return { error: Infinity };
    },
    judge: (results) =>
      [0.1, 0.5].map((rate) => ({
        claim: '',
        paper: '',
        holds: true,
        measured: `${results.where({ rate }).estimate('error')}`,
      })),
  });
  expect(reproduction.claims.map(({ measured }) => measured)).toEqual([
    'Infinity',
    'diverged in 8 of 8 runs',
  ]);
});

test("an experiment's error ends the reproduction, and keeps its kind", async () => {
  const throwing = (error: Error) => reproduceHere({ ...decay, run: () => Promise.reject(error) });
  await expect(throwing(new InputError('bad file'))).rejects.toBeInstanceOf(InputError);
  await expect(throwing(new TypeError('bug'))).rejects.toThrow(
    /decay failed on .* with seed \d+: TypeError: bug/,
  );
});

test('data is found in the folder or in text/, and a missing file says where to get it', () => {
  const experiment = { ...decay, data: { files: ['a.txt', 'b.txt'], source: 'the archive' } };
  const folder = scratch();
  const text = join(folder, 'text');
  mkdirSync(text);
  writeFileSync(join(text, 'a.txt'), '');
  expect(() => findData(experiment)).toThrow(/a\.txt, b\.txt.*--data.*the archive/s);
  expect(() => findData(experiment, folder)).toThrow(/files: b\.txt\..*the archive/s);
  writeFileSync(join(text, 'b.txt'), '');
  expect([findData(experiment, relative('.', folder)), findData(experiment, text)]).toEqual([text, text]);
});

test('claims do not depend on the number of threads', async () => {
  const experiment = experiments['baird'];
  const on = async (threads: number) =>
    (await reproduce(experiment, { size: 'tiny', seed: 3, threads })).reproduction;
  const one = await on(1);
  expect(one).toMatchObject({
    size: 'tiny',
    seeds: experiment.plan('tiny').seeds,
    cpuSeconds: expect.any(Number),
  });
  expect((await on(2)).claims).toEqual(one.claims);
});

test('the command lists the experiments, and refuses an unknown one', () => {
  const listed = JSON.parse(tracegrad(['reproduce', '--list', '--json']).stdout);
  expect(listed).toEqual(Object.values(experiments).map(({ name, paper }) => ({ name, paper })));
  expect(tracegrad(['reproduce', `${listed[0].name}x`, '--json'])).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(`Did you mean "${listed[0].name}"`),
  });
});

test('the command prints its claims as JSON, and writes a report', () => {
  const report = join(scratch(), 'report.html');
  const result = JSON.parse(
    tracegrad(['reproduce', 'theta-2theta', '--seed', '2', '--json', '--report', report]).stdout,
  );
  const { seeds, budget } = experiments['theta-2theta'].plan('default');
  expect(result).toMatchObject({ name: 'theta-2theta', size: 'default', seed: 2, seeds, budget });
  expect(readFileSync(report, 'utf8')).toContain(result.claims[0].measured);
});

test('--full states its time, and missing data exits with 2 and says where to get it', () => {
  const { fullTime, data } = experiments['artbp-language'];
  const { status, stderr } = tracegrad(['reproduce', 'artbp-language', '--full', '--data', scratch()]);
  expect(status).toBe(2);
  for (const words of [fullTime, data!.source]) expect(stderr).toContain(words);
});

test('--long is refused with --full, and where an experiment has no such size', () => {
  const both = tracegrad(['reproduce', 'qrc-games', '--long', '--full']);
  expect(both).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('cannot be used with'),
  });
  const none = tracegrad(['reproduce', 'baird', '--long']);
  expect(none).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('baird has no --long size'),
  });
  expect(tracegrad(['reproduce', '--list']).stdout).toContain(experiments['qrc-games'].longTime);
});

test("the claims script replaces an experiment's rows, and leaves the rest of the page", () => {
  const [page, result] = ['claims.md', 'result.json'].map((name) => join(scratch(), name));
  const head = 'Before\n\n| Experiment | Claim |\n| --- | --- |\n';
  writeFileSync(page, `${head}| \`a\` | old |\n| \`a\` | older |\n| \`b\` | kept |\n\nAfter\n`);
  const claims = [{ claim: 'x | y\n<b>', paper: '1', measured: '2', holds: false, note: 'short' }];
  writeFileSync(
    result,
    JSON.stringify({ name: 'a', size: 'default', budget: '9 steps', seeds: 3, cpuSeconds: 1.5, claims }),
  );
  const update = (...files: string[]) =>
    spawnSync(process.execPath, [join(root, 'scripts', 'claims.mjs'), '--page', page, ...files]);
  const row = '| `a` | x \\| y \\<b> | 1 | 2 | **no** | 9 steps; 3 seeds; 1.5 CPU s | short |';
  expect([update(result).status, update(result, page).status]).toEqual([0, 2]);
  expect(readFileSync(page, 'utf8')).toBe(`${head}${row}\n| \`b\` | kept |\n\nAfter\n`);
});
