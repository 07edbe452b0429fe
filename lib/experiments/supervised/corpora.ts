/** The texts of the language experiments. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../core/errors.js';
import { nextSymbol, type SequenceTask } from '../../tasks/sequences/sequence.js';

export const PENN_TREEBANK =
  "Mikolov's preparation of the Penn Treebank: ptb.train.txt and ptb.valid.txt of his simple-examples archive, renamed with a hyphen for the first dot. github.com/timbmg/RNNLM has a copy.";

export interface Corpus {
  alphabet: number;
  symbols: Uint8Array | Int32Array;
}

export function readText(folder: string | undefined, file: string): Buffer {
  return readFileSync(join(folder ?? '.', file));
}

/** Texts as bytes, numbered over only the values that occur in them, which makes a smaller model. */
export function readCharacters(folder: string | undefined, files: string[]): Corpus[] {
  const symbolOf = new Int16Array(256).fill(-1);
  let alphabet = 0;
  const texts = files.map((file) => readText(folder, file));
  for (const text of texts) {
    for (let i = 0; i < text.length; i++) {
      if (symbolOf[text[i]] < 0) symbolOf[text[i]] = alphabet++;
      text[i] = symbolOf[text[i]];
    }
  }
  return texts.map((symbols) => ({ alphabet, symbols }));
}

/** Stretches of `length` steps, each from a random place. */
export function crops({ alphabet, symbols }: Corpus, length: number): SequenceTask {
  if (symbols.length <= length)
    throw new InputError(
      `A data file is too short: expected over ${length} symbols, received ${symbols.length}`,
    );
  return nextSymbol(alphabet, length, (random, count) => {
    const start = random.integer(symbols.length - length);
    return symbols.subarray(start, start + count);
  });
}
