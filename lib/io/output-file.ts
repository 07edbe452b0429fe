/** Files that a command writes when its work is done. `what` names one in messages: "the report". */
import { accessSync, constants, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError, messageOf, TracegradError } from '../core/errors.js';

/** Refuses a path that cannot be written, so that a long job fails before it starts and not at its end. */
export function checkWritable(what: string, path: string | undefined): void {
  if (path === undefined) return;
  try {
    if (statSync(resolve(path), { throwIfNoEntry: false })?.isDirectory()) throw new Error('it is a folder');
    accessSync(dirname(resolve(path)), constants.W_OK);
  } catch (cause) {
    throw new InputError(`Cannot write ${what} ${path}: ${messageOf(cause)}`, { cause });
  }
}

/** Replaces `path` in one rename, so that a failure leaves the old file. */
export async function writeOutput(what: string, path: string, text: string): Promise<void> {
  checkWritable(what, path);
  try {
    const { default: writeFileAtomic } = await import('write-file-atomic');
    await writeFileAtomic(path, text);
  } catch (cause) {
    throw new TracegradError(`Cannot write ${what} ${path}: ${messageOf(cause)}`, { cause });
  }
}
