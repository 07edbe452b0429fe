/** Puts rows in time order. Rows of equal time keep their order. */
import { InputError } from '../../core/errors.js';
import { count } from '../../core/text.js';
import { MAX_SORTED_CHARACTERS } from './limits.js';
import type { TimedRecord } from './rows.js';

/** A row that comes at most this many rows late is put right in constant memory. */
export const WINDOW = 1000;

/** What the times of the rows, as they stand, say about their order. */
export class OrderWatch {
  rows = 0;
  forward = 0;
  back = 0;
  /** Whether some row is more than WINDOW rows late. */
  far = false;
  private readonly recent = new Float64Array(WINDOW).fill(-Infinity);
  private settled = -Infinity;
  private last = NaN;

  see(key: number): void {
    const at = this.rows++ % WINDOW;
    if (key < this.settled) this.far = true;
    this.settled = Math.max(this.settled, this.recent[at]);
    this.recent[at] = key;
    if (key > this.last) this.forward++;
    if (key < this.last) this.back++;
    this.last = key;
  }

  get newestFirst(): boolean {
    return this.back > this.forward;
  }
}

export interface Sorter {
  /** Takes rows, and returns those that are ready. */
  add(rows: TimedRecord[]): TimedRecord[];
  /** Gives up the rows that are held. */
  drain(): Iterable<TimedRecord[]>;
}

export class WindowSorter implements Sorter {
  private readonly held: TimedRecord[] = [];

  constructor(private readonly window: number) {}

  add(rows: TimedRecord[]): TimedRecord[] {
    if (this.window === 0) return rows;
    const { held } = this;
    for (const row of rows) {
      let at = held.length;
      const first = Math.max(0, at - this.window);
      for (; at > first && held[at - 1].key > row.key; at--) held[at] = held[at - 1];
      held[at] = row;
    }
    return held.splice(0, Math.max(0, held.length - this.window));
  }

  drain(): TimedRecord[][] {
    return [this.held.splice(0)];
  }
}

/** Holds the whole table, as text. */
export class FullSorter implements Sorter {
  private readonly texts: string[] = [];
  private readonly lines: number[] = [];
  private readonly keys: number[] = [];
  private characters = 0;

  constructor(
    private readonly name: string,
    private readonly newestFirst: boolean,
    private readonly reread: (text: string, line: number, key: number) => TimedRecord,
  ) {}

  add(rows: TimedRecord[]): TimedRecord[] {
    for (const { text, line, key } of rows) {
      this.texts.push(text);
      this.lines.push(line);
      this.keys.push(key);
      // A short row costs more in bookkeeping than in text.
      this.characters += Math.max(text.length, 50);
    }
    if (this.characters <= MAX_SORTED_CHARACTERS) return [];
    throw new InputError(
      `${this.name} is not in time order, and at over ${count(this.texts.length, 'row')} it is too large to sort in memory. Sort it, oldest first, or pass --time none to keep its order.`,
    );
  }

  *drain(): Iterable<TimedRecord[]> {
    const { keys } = this;
    const ties = this.newestFirst ? -1 : 1;
    const order = Uint32Array.from(keys.keys()).sort((a, b) => keys[a] - keys[b] || ties * (a - b));
    for (let start = 0; start < order.length; start += WINDOW) {
      yield Array.from(order.subarray(start, start + WINDOW), (i) =>
        this.reread(this.texts[i], this.lines[i], keys[i]),
      );
    }
  }
}
