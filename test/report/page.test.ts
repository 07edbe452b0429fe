import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../lib/core/errors.js';
import { heatMap, lineChart } from '../../lib/report/charts.js';
import { facts, section, table } from '../../lib/report/html.js';
import { renderPage, writeReport } from '../../lib/report/page.js';
import { chromium, useBrowser } from '../support/browser.js';
import { scratch } from '../support/index.js';

const openReport = useBrowser();
const x = Array.from({ length: 50 }, (_, i) => i);
const wave = x.map((i) => Math.sin(i / 5));
const axes = { x: { label: 'step' }, y: { label: 'loss' } };

describe.skipIf(!chromium)('in Chromium', () => {
  test('lines, bands, gaps and a heat map are drawn with no network', async () => {
    const path = join(scratch(), 'page.html');
    const hours = x.map((i) => Date.UTC(2024, 0, 1, i));
    const band = { low: wave.map((y) => y - 0.2), high: wave.map((y) => y + 0.2) };
    const body = [
      facts({ Rows: 12345, Error: 0.123456 }),
      table(
        ['name', 'value'],
        [
          ['a', 1.5],
          ['b', NaN],
        ],
      ),
      lineChart({
        ...axes,
        title: 'Time',
        x: { label: 'time', scale: 'time' },
        lines: [
          {
            label: 'actual',
            x: hours,
            y: wave.map((y, i) => (i % 20 === 9 ? NaN : y + 0.1)),
            style: 'reference',
          },
          { label: 'forecast', x: hours, y: wave, ...band },
          { label: 'sparse', x: [hours[3], hours[40] + 1], y: [0, 1], style: 'dashed' },
        ],
      }),
      lineChart({
        title: 'Log',
        x: { label: 'rate', scale: 'log' },
        y: { label: 'loss', scale: 'auto' },
        lines: [{ label: 'a', x: [1e-5, 1e-3, 0.1], y: [1e-30, 1, 1e30], style: 'points' }],
      }),
      heatMap({ title: 'Heat', x: 'weight', y: 'unit', rows: 5, columns: 10, values: wave }),
    ];
    await writeReport(path, { title: 'Every block', body });
    const { text, charts } = await openReport(path);
    expect(charts).toEqual(['Time', 'Log', 'Heat']);
    expect(text).toMatch(/12,345\s+Error\s+0\.123\s/);
  });

  test("users' text stays text everywhere", async () => {
    const path = join(scratch(), 'page.html');
    const name = `</script><!--<b id="made">'&amp;`;
    const chart = lineChart({
      title: name,
      x: { label: name },
      y: { label: name },
      lines: [{ label: name, x, y: wave }],
    });
    await writeReport(path, {
      title: name,
      body: section(name, facts({ [name]: name }), table([name], [[name]]), chart),
    });
    const { page, text } = await openReport(path);
    expect(await page.title()).toBe(name);
    expect(await page.locator('#made').count()).toBe(0);
    expect(text.split(name).length - 1).toBe(9);
  });
});

test('a huge heat map makes a small page', () => {
  const values = new Float32Array(256 * 8000).fill(1);
  const body = heatMap({ title: 'Heat', x: 'x', y: 'y', rows: 256, columns: 8000, values });
  expect(renderPage({ title: 'Heat', body }).length).toBeLessThan(300_000);
});

test('a chart without values says so', () => {
  const chart = lineChart({ title: 'Loss', ...axes, lines: [{ label: 'a', x: [1], y: [NaN] }] });
  expect(chart.markup).toContain('no values to draw');
});

test('a report in a missing folder is refused', async () => {
  const path = join(scratch(), 'missing', 'page.html');
  await expect(writeReport(path, { title: 'Title', body: [] })).rejects.toThrow(InputError);
});
