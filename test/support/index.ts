import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';

export const root = join(__dirname, '..', '..');
export const command = join(root, 'dist', 'cli', 'main.js');

/** A folder that is removed when the current test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'tracegrad-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs the built command. */
export function tracegrad(
  args: string[],
  options: { input?: string | Buffer; env?: object; cwd?: string } = {},
) {
  const env = { ...process.env, ...options.env };
  return spawnSync(process.execPath, [command, ...args], {
    ...options,
    env,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
}

/** A file under TRACEGRAD_SHARED/data, or undefined where the test must skip. */
export function sharedData(...parts: string[]) {
  const path = process.env.TRACEGRAD_SHARED && join(process.env.TRACEGRAD_SHARED, 'data', ...parts);
  return path && existsSync(path) ? path : undefined;
}

/** A program on the PATH, or undefined where the test must skip. */
export function findProgram(name: string) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
}

/** ‖actual − expected‖ / ‖expected‖. */
export function relativeError(actual: ArrayLike<number>, expected: ArrayLike<number>) {
  expect(actual.length).toBe(expected.length);
  let difference = 0;
  let size = 0;
  for (let i = 0; i < expected.length; i++) {
    difference += (actual[i] - expected[i]) ** 2;
    size += expected[i] ** 2;
  }
  return difference === 0 ? 0 : Math.sqrt(difference / size);
}
