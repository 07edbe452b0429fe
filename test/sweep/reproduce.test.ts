import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { DivergenceError, InputError } from '../../lib/core/errors.js';
import type { Experiment } from '../../lib/experiments/experiment.js';
import { experiments } from '../../lib/experiments/index.js';
import { findData, reproduce } from '../../lib/sweep/reproduce.js';
import { scratch, tracegrad } from '../support/index.js';
import { decay, reproduceHere } from './experiments.js';

test('settings are chosen on other seeds than are judged, and two reproductions share no seed', async () => {
  const seen = new Map<number, Set<number>>();
  const recording: Experiment = {
    ...decay,
    run(setting, context) {
      seen.set(context.seed, (seen.get(context.seed) ?? new Set()).add(+setting.rate));
      return decay.run(setting, context);
    },
  };
  const [first, second] = [await reproduceHere(recording), await reproduceHere(recording, { seed: 2 })];
  const judged = [...new Set([...first.runs, ...second.runs].map(({ seed }) => seed))];
  expect([judged.length, seen.size]).toEqual([10, 14]);
  // A judged seed never sees a rate that was not chosen.
  for (const [seed, rates] of seen)
    expect([...rates]).toEqual(judged.includes(seed) ? [0.5] : [0.01, 0.1, 0.5]);
  expect(first.reproduction).toMatchObject({
    tuningSeeds: 2,
    chosen: ['fast', 'slow'].map((rule) => ({ rule, rate: 0.5 })),
  });
});

test('a setting that diverges is not chosen, however well its other runs do', async () => {
  const { reproduction } = await reproduceHere({
    ...decay,
    run(setting, context) {
      if (setting.rate !== 0.5 || context.seed % 2 === 0) return decay.run(setting, context);
      if (setting.rule === 'fast') throw new DivergenceError('x', 1);
      return { error: Infinity };
    },
  });
  expect(reproduction.chosen.map(({ rate }) => rate)).toEqual([0.1, 0.1]);
});

test('a claim has its verdict, and keeps its note unless it holds', async () => {
  const { claims } = (await reproduceHere(decay)).reproduction;
  expect(claims.map(({ verdict, holds, note }) => ({ verdict, holds, note }))).toEqual([
    { verdict: 'holds', holds: true, note: undefined },
    { verdict: 'fails', holds: false, note: 'It is <slow>.' },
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
  expect(tracegrad(['reproduce', '--list']).stdout).toContain(experiments['qrc-games'].longTime!);
});
