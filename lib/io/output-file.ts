/** Files that are written whole, when work is done. `what` names one in messages: "the report". */
import { accessSync, constants, createWriteStream, realpathSync, statSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { InputError, messageOf, TracegradError } from '../core/errors.js';

/** The file that a rename must replace, past any links. Undefined for a pipe or a device, which is written in place. */
function renameTarget(path: string): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return resolve(path);
  if (stats.isDirectory()) throw new Error('it is a folder');
  return stats.isFile() ? realpathSync(path) : undefined;
}

/** Refuses a path that cannot be written, so that a long job fails before it starts and not at its end. */
export function checkWritable(what: string, path: string | undefined): void {
  if (path === undefined) return;
  try {
    const target = renameTarget(path);
    accessSync(target === undefined ? path : dirname(target), constants.W_OK);
  } catch (cause) {
    throw new InputError(`Cannot write ${what} ${path}: ${messageOf(cause)}`, { cause });
  }
}

/** Replaces `path` in one rename, so that a crash leaves the old file or the new one. */
export async function replaceFile(path: string, data: string | Buffer): Promise<void> {
  if (renameTarget(path) === undefined) return writeFile(path, data);
  const { default: writeFileAtomic } = await import('write-file-atomic');
  await writeFileAtomic(path, data);
}

/** `replaceFile` for data that may not fit in memory. `fill` ends the stream, and settles once it has closed. */
async function replaceByStream(path: string, fill: (stream: Writable) => Promise<void>): Promise<void> {
  const target = renameTarget(path);
  if (target === undefined) return fill(createWriteStream(path));
  const partial = `${target}.${process.pid}.partial`;
  try {
    await fill(createWriteStream(partial));
    await rename(partial, target);
  } finally {
    await rm(partial, { force: true });
  }
}

export async function writeOutput(
  what: string,
  path: string,
  content: string | ((stream: Writable) => Promise<void>),
): Promise<void> {
  checkWritable(what, path);
  try {
    await (typeof content === 'string' ? replaceFile(path, content) : replaceByStream(path, content));
  } catch (cause) {
    throw new TracegradError(`Cannot write ${what} ${path}: ${messageOf(cause)}`, { cause });
  }
}
