import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { addon } from '../../lib/native/addon.js';
import { root } from '../support/index.js';
import { ENTRY_POINTS } from './entry-points.mjs';

/** scripts/sanitize.mjs points this at the sanitizers' build. */
const addonEnvironment = JSON.parse(process.env.TRACEGRAD_ADDON_ENVIRONMENT ?? '{}');
const ROUNDS = { engine: 600, fleet: 200 };

test('every function of the addon is listed', () => {
  expect(Object.keys(ENTRY_POINTS).sort()).toEqual(Object.keys(addon()).sort());
});

test('the binary under test is the one asked for', () => {
  const { stdout } = spawnSync(process.execPath, ['-p', "require('node-gyp-build').path('.')"], {
    cwd: root,
    env: { ...process.env, ...addonEnvironment },
    encoding: 'utf8',
  });
  expect(readFileSync(stdout.trim()).includes('__asan_report')).toBe('LD_PRELOAD' in addonEnvironment);
});

test.each(Object.keys(ENTRY_POINTS))('no call of %s or its methods harms the process', (name) => {
  const args = ['--expose-gc', join(__dirname, 'abuse.mjs'), name, String(ROUNDS[name] ?? 100)];
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, {
    env: { ...process.env, ...addonEnvironment },
    encoding: 'utf8',
    timeout: 110_000,
  });
  expect(signal ?? status, stderr.slice(stderr.lastIndexOf('round '))).toBe(0);

  // Each must have been reached past its checks, or the run has shown little.
  const tally = JSON.parse(stdout);
  expect(Object.keys(tally).sort()).toEqual([name, ...Object.keys(ENTRY_POINTS[name].methods ?? {})].sort());
  for (const [call, { accepted, refused }] of Object.entries(tally)) {
    expect(accepted, `${call} accepted`).toBeGreaterThan(0);
    if (call !== 'kernelSets') expect(refused, `${call} refused`).toBeGreaterThan(0);
  }
});
