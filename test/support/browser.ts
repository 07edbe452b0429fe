import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser } from 'playwright-core';
import { afterAll, expect } from 'vitest';
import { findProgram } from './index.js';

/** Undefined where tests of pages must skip. */
export const chromium = findProgram('chromium') ?? findProgram('chromium-browser');

/**
 * Call once in a test file. The function returned opens a report with no network, and fails on a script error,
 * a request, or a chart with nothing drawn. With TRACEGRAD_SCREENSHOTS set, it saves a picture in that folder.
 */
export function useBrowser() {
  let browser: Promise<Browser> | undefined;
  afterAll(async () => (await browser)?.close());

  return async function openReport(path: string) {
    browser ??= import('playwright-core').then((playwright) =>
      playwright.chromium.launch({
        executablePath: chromium,
        args: ['--host-resolver-rules=MAP * ~NOTFOUND'],
      }),
    );
    const page = await (await browser).newPage({ offline: true, viewport: { width: 1100, height: 800 } });
    const url = pathToFileURL(path).href;
    const problems: string[] = [];
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    page.on('request', (request) => request.url() !== url && problems.push(`requested ${request.url()}`));
    await page.goto(url);

    // Axes and grids are grey, so coloured pixels are data.
    const coloured = await page.$$eval('.chart', (charts) =>
      charts.map((chart) => {
        const canvas = chart.querySelector('canvas');
        const pixels = canvas?.getContext('2d')!.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
        let count = 0;
        for (let i = 0; i < pixels.length; i += 4) {
          const [red, green, blue, alpha] = pixels.slice(i, i + 4);
          if (alpha > 100 && Math.max(red, green, blue) - Math.min(red, green, blue) > 50) count++;
        }
        return count;
      }),
    );
    if (process.env.TRACEGRAD_SCREENSHOTS) {
      const name = `${(await page.title()).replace(/\W+/g, '-')}.png`;
      await page.screenshot({ path: join(process.env.TRACEGRAD_SCREENSHOTS, name), fullPage: true });
    }
    expect(problems).toEqual([]);
    for (const count of coloured) expect(count).toBeGreaterThan(10);
    return {
      page,
      text: await page.innerText('body'),
      charts: await page.locator('figcaption').allInnerTexts(),
    };
  };
}
