import { execFileSync } from 'node:child_process';
import { lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { describe, expect, test } from 'vitest';
import { writeOutput } from '../../lib/io/output-file.js';
import { scratch } from '../support/index.js';

describe.skipIf(process.platform === 'win32').each([
  ['text', 'new'],
  ['a stream', (file: Writable) => pipeline(['ne', 'w'], file)],
])('writing %s', (_, content) => {
  test('goes through a link, and keeps the link', async () => {
    const folder = scratch();
    const [file, link] = ['file', 'link'].map((name) => join(folder, name));
    writeFileSync(file, 'old');
    symlinkSync(file, link);
    await writeOutput('the table', link, content);
    expect(readFileSync(file, 'utf8')).toBe('new');
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
  });

  test('goes into a named pipe, and keeps the pipe', async () => {
    const pipe = join(scratch(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    const [read] = await Promise.all([readFile(pipe, 'utf8'), writeOutput('the table', pipe, content)]);
    expect(read).toBe('new');
    expect(lstatSync(pipe).isFIFO()).toBe(true);
  });
});

test('a stream that fails halfway leaves the old file, and nothing beside it', async () => {
  const folder = scratch();
  const file = join(folder, 'file');
  writeFileSync(file, 'old');
  function* rows() {
    yield 'half';
    throw new Error('no more');
  }
  await expect(writeOutput('the table', file, (stream) => pipeline(rows(), stream))).rejects.toThrow(
    /Cannot write the table .*no more/,
  );
  expect(readFileSync(file, 'utf8')).toBe('old');
  expect(readdirSync(folder)).toEqual(['file']);
});
