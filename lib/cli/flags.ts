/** Parsers for the values of flags. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InvalidArgumentError } from 'commander';
import * as v from 'valibot';
import { InputError } from '../core/errors.js';
import { type NumberSchema, whole } from '../core/options.js';

/** A commander parser for a number that fits `schema`, such as `whole(1)` or `positive`. */
export function numberFlag(schema: NumberSchema): (text: string) => number {
  return (text) => {
    const result = v.safeParse(schema, text.trim() === '' ? NaN : Number(text));
    if (!result.success) throw new InvalidArgumentError(`Expected ${result.issues[0].message}.`);
    return result.output;
  };
}

/** For steps or symbols, which may be more than 2³¹. */
export function countFlag(least: number): (text: string) => number {
  return numberFlag(whole(least, Number.MAX_SAFE_INTEGER));
}

/** A commander parser for a comma-separated list. */
export function listFlag<Item>(item: (text: string) => Item): (text: string) => Item[] {
  return (text) => text.split(',').map((part) => item(part.trim()));
}

/** Equal for two paths to one file, through links too. */
function identity(path: string): string {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : resolve(path);
  } catch {
    return resolve(path);
  }
}

/** Refuses an output that would overwrite an input or another output. Keys are flags; `-` is no file. */
export function checkOutputs(
  inputs: Record<string, string | undefined>,
  outputs: Record<string, string | undefined>,
): void {
  const taken = new Map<string, string>();
  for (const [flag, path] of [...Object.entries(inputs), ...Object.entries(outputs)]) {
    if (path === undefined || path === '-') continue;
    const other = taken.get(identity(path));
    if (other !== undefined && flag in outputs) {
      throw new InputError(
        `${flag} names the same file as ${other} (${path}), and would overwrite it. Choose another path.`,
      );
    }
    taken.set(identity(path), flag);
  }
}
