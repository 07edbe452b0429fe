import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DivergenceError, sweep } from '../../lib/index.js';
import { lineChart } from '../../lib/report/charts.js';
import { meanCurve } from '../../lib/report/curves.js';
import { writeReproduceReport } from '../../lib/report/reproduce.js';
import { chromium, useBrowser } from '../support/browser.js';
import { scratch, tracegrad } from '../support/index.js';
import { decay, reproduceHere } from '../sweep/experiments.js';

const openReport = useBrowser();

test('runs that record at different steps are averaged at their latest values', () => {
  const { x, y, low, high } = meanCurve('', [
    { steps: [1, 3, 5], values: [10, 30, 50] },
    { steps: [2, 4], values: [0, 2] },
  ]);
  expect({ x, y }).toEqual({ x: [1, 2, 3, 4, 5], y: [10, 5, 15, 16, 50] });
  // The values 0 and 10 have a standard error of 5, and the 98th percentile of t with one degree of freedom is 15.895.
  expect([low![1], high![1]]).toEqual([-1, 1].map((side) => expect.closeTo(5 + side * 5 * 15.895, 1)));
});

describe.skipIf(!chromium)('in Chromium', () => {
  test("a sweep's page has the best settings, curves, sensitivity and failures", async () => {
    const out = scratch();
    const report = join(out, 'report.html');
    await sweep<{ rule: string; rate: number }>(
      {
        grid: { rule: ['plain', '<i>damped</i>'], rate: [0.001, 0.01, 0.1, 1] },
        seeds: 4,
        run({ rule, rate }, { seed, record }) {
          if (rate === 1 && seed === 1) throw new DivergenceError('the loss', 5);
          const lossAt = (step: number) =>
            (seed + 2) * Math.exp(-rate * step) + (rule === 'plain' ? rate : rate / 3);
          for (let step = 1; step <= 300; step++) record(step, { loss: lossAt(step) });
          return { loss: lossAt(300) };
        },
      },
      { out, report },
    );
    const { page, text, charts } = await openReport(report);
    expect(charts).toEqual(['loss', 'loss by rate', 'loss by rule']);
    const rows = await page.locator('section').first().locator('tbody tr').allInnerTexts();
    expect(rows[0].split('\t')).toEqual(['<i>damped</i>', '0.1', '0.0333', '4', '0%']);
    expect(rows[7]).toMatch(/^plain\t1\t.*\t25%$/);
    expect(text).toMatch(/2\tdiverged\tDivergenceError: Learning diverged at step 5/);
  });

  test("a reproduction's page has its claims, its curves, and how the step size was chosen", async () => {
    const report = join(scratch(), 'report.html');
    const { reproduction, ...runs } = await reproduceHere(decay);
    await writeReproduceReport(report, reproduction, runs);
    const { text, charts } = await openReport(report);
    expect(charts).toEqual(['error', 'error by rate']);
    for (const words of ['holds 1, fails 1, undecided 0', 'Figure 1: yes', 'It is <slow>.', '96% t interval'])
      expect(text).toContain(words);
  });

  test('train --report shows the curve and the evaluation', async () => {
    const report = join(scratch(), 'report.html');
    const flags = ['--agent', 'qrc', '--env', 'cart-pole', '--steps', '3000', '--episodes', '5'];
    const { episodes } = JSON.parse(tracegrad(['train', ...flags, '--report', report, '--json']).stdout);
    const { text, charts } = await openReport(report);
    expect(charts).toEqual([
      'Return',
      'Value of the best action, or of the state',
      'Absolute TD error',
      'Episodes, worst first',
    ]);
    expect(text).toContain(`Episodes\n${episodes}\n`);
  });

  test("train --report shows PPO's entropy, KL divergence and clip fraction", async () => {
    const report = join(scratch(), 'report.html');
    const flags = ['--agent', 'ppo', '--env', 'cart-pole', '--steps', '3072', '--episodes', '2'];
    tracegrad(['train', ...flags, '--report', report]);
    expect((await openReport(report)).charts).toEqual(
      expect.arrayContaining([
        'Entropy of the policy',
        'KL divergence of a round of learning',
        'Clip fraction',
      ]),
    );
  });

  test('audit --report shows each rule and the heat map', async () => {
    const report = join(scratch(), 'report.html');
    const { rules } = JSON.parse(
      tracegrad([
        'audit',
        '--hidden',
        '12',
        '--sparsity',
        '0.75',
        '--steps',
        '30',
        '--report',
        report,
        '--json',
      ]).stdout,
    );
    const { page, charts } = await openReport(report);
    expect(charts).toEqual(['Cosine against µs a step', 'Cosine against bytes', 'Exact influence']);
    const names = await page.locator('.scroll tbody td:first-child').allInnerTexts();
    expect(names).toEqual(rules.map(({ name }) => name));
  });

  test('audit --report shows a stack layer by layer', async () => {
    const report = join(scratch(), 'report.html');
    tracegrad(['audit', '--cell', 'gru:4,lstm:3', '--steps', '30', '--rules', 'snap:1', '--report', report]);
    const { page, charts } = await openReport(report);
    expect(charts).toEqual(['Cosine by layer', 'Cosine against µs a step', 'Cosine against bytes']);
    const layers = page.locator('section:has-text("Layer by layer") .scroll tbody td:nth-child(2)');
    expect(await layers.allInnerTexts()).toEqual(['0 gru', '1 lstm']);
  });
});

test('on a log scale, a band that reaches below zero ends at the lowest line', () => {
  const lines = [{ label: 'a', x: [1, 2], y: [100, 0.5], low: [-3, 0.4], high: [200, 0.6] }];
  const { markup } = lineChart({ title: '', x: { label: 'x' }, y: { label: 'y', scale: 'log' }, lines });
  expect(markup).toContain('"low":[0.5,0.4]');
});
