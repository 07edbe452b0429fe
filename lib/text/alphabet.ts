/** The way between a file's bytes and a learner's symbols. Words are runs of bytes, so any 8-bit encoding and UTF-8 work. */

const LINE_END = '<eos>';
const UNKNOWN = '<unk>';
/** A longer run without a space is cut into several words, so that no input needs unbounded memory. */
const LONGEST_WORD = 256;
const WORD = new RegExp(`\\n|[^ \\t\\r\\n\\v\\f]{1,${LONGEST_WORD}}`, 'g');

/** Takes a text's chunks in order, and then nothing, for what is left at its end. */
export type Encoder<Symbols> = (chunk?: Buffer) => Symbols;

export interface Alphabet {
  readonly unit: 'byte' | 'word';
  readonly size: number;
  /** The symbol that is taken to come before a text: the end of a line. */
  readonly start: number;
  /** The symbol of every word outside the vocabulary. */
  readonly unknown?: number;
  /** The vocabulary, with a character for each byte of a word. */
  readonly words?: readonly string[];
  encoder(): Encoder<Int32Array>;
  decode(symbols: readonly number[]): string;
}

export const bytes: Alphabet = {
  unit: 'byte',
  size: 256,
  start: 10,
  encoder: () => (chunk) => new Int32Array(chunk ?? []),
  decode: (symbols) => Buffer.from(symbols).toString(),
};

function wordSplitter(): Encoder<string[]> {
  let unfinished = '';
  return (chunk) => {
    const text = unfinished + (chunk?.toString('latin1') ?? '');
    const found: string[] = text.match(WORD) ?? [];
    const last = found.at(-1) ?? '\n';
    unfinished = chunk && last !== '\n' && text.endsWith(last) ? last : '';
    if (unfinished) found.pop();
    return found.map((word) => (word === '\n' ? LINE_END : word));
  };
}

/** `list` begins with the two words that `vocabularyOf` puts first. */
export function words(list: readonly string[]): Alphabet {
  const symbolOf = new Map(list.map((word, symbol) => [word, symbol]));
  const [start, unknown] = [0, 1];
  return {
    unit: 'word',
    size: list.length,
    start,
    unknown,
    words: list,
    encoder() {
      const split = wordSplitter();
      return (chunk) => Int32Array.from(split(chunk), (word) => symbolOf.get(word) ?? unknown);
    },
    decode(symbols) {
      const spaced = symbols.map((symbol) => (symbol === start ? '\n' : ` ${list[symbol]}`)).join('');
      return Buffer.from(spaced.replaceAll('\n ', '\n'), 'latin1').toString();
    },
  };
}

/** Where the counts grow past this, the rarest words are dropped from them. */
const MOST_COUNTED = 2 ** 22;

/** The end of a line, the unknown word, and then the commonest words, up to `size` in all. */
export async function vocabularyOf(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  size: number,
): Promise<string[]> {
  const split = wordSplitter();
  let counts = new Map<string, number>();
  const commonest = (most: number): [string, number][] =>
    [...counts].sort((a, b) => b[1] - a[1]).slice(0, most);
  const count = (chunk?: Buffer): void => {
    for (const word of split(chunk))
      if (word !== LINE_END && word !== UNKNOWN) counts.set(word, (counts.get(word) ?? 0) + 1);
    if (counts.size > MOST_COUNTED) counts = new Map(commonest(MOST_COUNTED / 2));
  };
  for await (const chunk of chunks) count(chunk);
  count();
  return [LINE_END, UNKNOWN, ...commonest(size - 2).map(([word]) => word)];
}

/** A whole text at once. */
export function encodeAll(alphabet: Alphabet, text: Buffer): Int32Array {
  const encode = alphabet.encoder();
  return joined(encode(text), encode());
}

export function joined(first: Int32Array, second: Int32Array): Int32Array {
  const both = new Int32Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
