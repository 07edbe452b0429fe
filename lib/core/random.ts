/** Murmur3's finaliser: spreads every bit of a word over all the others. */
function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/**
 * The one source of randomness: Doty-Humphrey's SFC32. Checkpoints store its four words, so its sequence is
 * part of their format and does not follow a library's releases.
 */
export class Random {
  private readonly words = new Int32Array(4);

  /** Generators of one seed with different `stream` names are independent. */
  constructor(seed: number, stream = '') {
    let name = 0;
    for (const letter of stream) name = scramble(name + letter.charCodeAt(0));
    this.words.set([scramble(seed | 0), scramble(Math.floor(seed / 2 ** 32) | 0), name, 1]);
    for (let i = 0; i < 16; i++) this.bits();
  }

  /** 32 random bits. */
  bits(): number {
    const w = this.words;
    const result = (w[0] + w[1] + w[3]++) | 0;
    w[0] = w[1] ^ (w[1] >>> 9);
    w[1] = w[2] + (w[2] << 3);
    w[2] = ((w[2] << 21) | (w[2] >>> 11)) + result;
    return result >>> 0;
  }

  /** Uniform on the open interval from `low` to `high`. */
  uniform(low = 0, high = 1): number {
    return low + ((high - low) * (this.bits() + 0.5)) / 2 ** 32;
  }

  /** A whole number from 0 to `count` − 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** Standard normal, by Box and Muller's transform. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** An index drawn with the given probabilities. */
  categorical(probabilities: ArrayLike<number>): number {
    let left = this.uniform();
    let last = 0;
    for (let i = 0; i < probabilities.length; i++) {
      if (probabilities[i] > 0) last = i;
      if ((left -= probabilities[i]) < 0) break;
    }
    return last;
  }

  /** `count` different whole numbers below `range`, in random order. Time and memory go with `count`. */
  sample(range: number, count: number): number[] {
    const moved = new Map<number, number>();
    return Array.from({ length: count }, (_, i) => {
      const pick = i + this.integer(range - i);
      const value = moved.get(pick) ?? pick;
      moved.set(pick, moved.get(i) ?? i);
      return value;
    });
  }

  get state(): number[] {
    return [...this.words];
  }

  set state(words: readonly number[]) {
    this.words.set(words);
  }
}
