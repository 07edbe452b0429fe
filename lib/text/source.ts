/** A text as it is read, in memory that does not grow with it. */
import { createReadStream, statSync } from 'node:fs';
import { InputError, messageOf } from '../core/errors.js';
import type { Alphabet } from './alphabet.js';

/** Throws an InputError unless `path` can be read. Returns its size, or undefined for a pipe, which is read only once. */
export function sizeOf(path: string): number | undefined {
  if (path === '-') return undefined;
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new Error('it is a folder');
    if (stats.isFile() && stats.size === 0) throw new Error('it is empty');
    return stats.isFile() ? stats.size : undefined;
  } catch (cause) {
    throw new InputError(`Cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
}

/** The chunks of a file, or of standard input for `-`. An abort ends them, even while they wait for input. */
export async function* chunksOf(path: string, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const stream = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 14 });
  const stop = (): void => void stream.destroy();
  signal?.addEventListener('abort', stop);
  try {
    yield* stream;
  } catch (cause) {
    if (!signal?.aborted) throw new InputError(`Cannot read ${path}: ${messageOf(cause)}`, { cause });
  } finally {
    signal?.removeEventListener('abort', stop);
  }
}

export interface Reading {
  /** Symbols to pass over at the start. */
  skip?: number;
  /** The most symbols to give after those. */
  limit?: number;
  signal?: AbortSignal;
  onBytes?(count: number): void;
}

export async function* symbolsOf(
  path: string,
  alphabet: Alphabet,
  { skip = 0, limit = Infinity, signal, onBytes }: Reading = {},
): AsyncGenerator<Int32Array> {
  const encode = alphabet.encoder();
  let read = 0;
  const wanted = (symbols: Int32Array): Int32Array => {
    const [from, to] = [skip - read, skip + limit - read].map((at) => Math.max(0, at));
    read += symbols.length;
    return symbols.subarray(from, to);
  };
  for await (const chunk of chunksOf(path, signal)) {
    onBytes?.(chunk.length);
    yield wanted(encode(chunk));
    if (read >= skip + limit) return;
  }
  if (!signal?.aborted) yield wanted(encode());
}
