/** From records to typed rows. Whatever is skipped or cannot be read is counted, to be reported. */
import { count, quote } from '../../core/text.js';
import { type DateOrder, DAY, MINUTE, type Stamp } from './dates.js';
import { isBlank, type TextRecord } from './fields.js';
import { kindOf, type Layout } from './layout.js';
import { type DecimalMark, isMissing, otherMark, parseEitherWay, parseNumber } from './numbers.js';
import { SentinelWatch } from './sentinels.js';
import type { TimeSource } from './time.js';

/** Undefined where the value is missing. */
export type Cell = number | string | undefined;

/** A record that is a row of data. */
export interface TimedRecord extends TextRecord {
  stamp: Stamp | undefined;
  /** What rows are ordered by: the instant, or that of the row before if this one has none. */
  key: number;
}

export interface Row {
  /** The columns of the time are left undefined. */
  cells: Cell[];
  stamp: Stamp | undefined;
  key: number;
}

/** How often something happened, and where first. */
class Tally {
  count = 0;
  private first = '';

  add(line: number, text: string): void {
    if (this.count++ === 0) this.first = `line ${line}: ${quote(text)}`;
  }

  report(sentence: (amount: string) => string, noun: string): string[] {
    return this.count === 0
      ? []
      : [`${sentence(count(this.count, noun))} (${this.count > 1 ? 'first at ' : ''}${this.first}).`];
  }
}

const SUMMARY = /^(grand |sub)?(totals?|sum|summe|gesamt|average|avg|mean|count|min(imum)?|max(imum)?)\b/i;
/** More doubtful rows in a run than this are data, and no footer. */
const MAX_FOOTER = 50;

/** Tells rows of data from blank lines, comments, repeated headers and footers, and reads their times. */
export class RowFinder {
  private blank = 0;
  private readonly comments = new Tally();
  private readonly strays = new Tally();
  private readonly footer = new Tally();
  private readonly untimed = new Tally();
  private readonly ragged = new Tally();
  /** Rows that are a footer if no sure row follows them. */
  private doubtful: TimedRecord[] = [];
  private key = -Infinity;
  private days = 0;

  constructor(
    private readonly layout: Layout,
    private readonly time: TimeSource | undefined,
    private readonly order: DateOrder,
  ) {}

  find(records: TextRecord[]): TimedRecord[] {
    const rows: TimedRecord[] = [];
    for (const record of records) {
      const { line, text, fields } = record;
      if (line < this.layout.start) continue;
      if (fields.length === 0)
        (this.layout.separator === 'json' ? this.strays : this.comments).add(line, text);
      else if (isBlank(record)) this.blank++;
      else this.consider(record, rows);
    }
    return rows;
  }

  end(): void {
    for (const { line, text } of this.doubtful.splice(0)) this.footer.add(line, text);
  }

  private consider({ line, text, fields }: TextRecord, rows: TimedRecord[]): void {
    const stamp = this.time?.read(fields, this.order);
    if (stamp) {
      if (this.time?.wraps) {
        if (stamp.time + this.days * DAY < this.key - DAY / 2) this.days++;
        stamp.time += this.days * DAY;
      }
      this.key = stamp.time - (stamp.zone ?? 0) * MINUTE;
    }
    const row = { line, text, fields, stamp, key: this.key };
    const sure = stamp !== undefined || (!this.time && !this.looksOdd(fields));
    if (!sure && this.doubtful.length < MAX_FOOTER) return void this.doubtful.push(row);
    if (this.doubtful.length > 0) {
      for (const held of this.doubtful.splice(0)) {
        if (this.isProse(held.fields)) this.strays.add(held.line, held.text);
        else this.accept(held, rows);
      }
    }
    this.accept(row, rows);
  }

  private accept(row: TimedRecord, rows: TimedRecord[]): void {
    const { columns, kinds, separator } = this.layout;
    const { fields } = row;
    if (this.time && !row.stamp) this.untimed.add(row.line, row.text);
    const long = fields.length > columns.length && fields.slice(columns.length).some((field) => field !== '');
    const short = fields.length < kinds.length && kinds.slice(fields.length).some((kind) => kind !== 'empty');
    if ((long || short) && separator !== 'json') this.ragged.add(row.line, row.text);
    rows.push(row);
  }

  /** In a table with no time: whether a row begins with words where a number belongs, or as a summary does. */
  private looksOdd(fields: string[]): boolean {
    if (this.layout.separator === 'json') return false;
    const column = fields.findIndex((field) => field !== '');
    if (this.layout.kinds[column] === 'number') return kindOf(fields[column]) === 'text';
    return SUMMARY.test(fields[column]) || this.isProse(fields);
  }

  /** A repeated header, or a remark between the rows. */
  private isProse(fields: string[]): boolean {
    const { header, kinds } = this.layout;
    if (header.some((names) => fields.every((field, i) => field === names[i]))) return true;
    if (!kinds.includes('number') || kinds.length === 1) return false;
    const filled = fields.filter((field) => field !== '');
    return (
      filled.every((field) => kindOf(field) === 'text') &&
      (this.time !== undefined || fields.length < kinds.length)
    );
  }

  notes(): string[] {
    return [
      ...(this.blank > 0 ? [`Skipped ${count(this.blank, 'empty line')}.`] : []),
      ...this.comments.report((lines) => `Skipped ${lines} among the rows`, 'comment line'),
      ...this.footer.report((lines) => `Skipped a footer of ${lines}`, 'line'),
    ];
  }

  warnings(): string[] {
    return [
      ...this.strays.report((lines) => `Skipped ${lines} with no data among the rows`, 'line'),
      ...this.untimed.report((rows) => `Kept ${rows} with no readable time in place`, 'row'),
      ...this.ragged.report((rows) => `Read ${rows} with too few or too many values, by position`, 'row'),
    ];
  }
}

class ColumnReader {
  numbers = 0;
  readonly words = new Tally();
  readonly watch = new SentinelWatch();

  constructor(public mark: DecimalMark) {}
}

/** Reads cells as numbers, text or missing values. Each cell speaks for itself, so no later row changes it. */
export class CellReader {
  private readonly readers: ColumnReader[] = [];
  private readonly missingTexts: Set<string>;
  private readonly missingNumbers: number[];

  constructor(
    private readonly layout: Layout,
    private readonly skipped: readonly number[],
    private readonly marks: { columns: DecimalMark[]; usual: DecimalMark; forced: boolean },
    missing: readonly string[],
  ) {
    this.missingTexts = new Set(missing.map((text) => text.trim().toLowerCase()));
    this.missingNumbers = missing.map((text) => parseEitherWay(text.trim()));
  }

  read({ line, fields, stamp, key }: TimedRecord): Row {
    const cells = new Array<Cell>(this.layout.columns.length);
    for (let column = 0; column < cells.length; column++) {
      cells[column] = this.skipped.includes(column)
        ? undefined
        : this.cell(fields[column] ?? '', column, line);
    }
    return { cells, stamp, key };
  }

  private cell(text: string, column: number, line: number): Cell {
    if (text === '') return undefined;
    const reader = (this.readers[column] ??= new ColumnReader(
      this.marks.columns[column] ?? this.marks.usual,
    ));
    let value = parseNumber(text, reader.mark);
    if (Number.isNaN(value)) {
      if (isMissing(text) || this.missingTexts.has(text.toLowerCase())) return undefined;
      if (!this.marks.forced) value = parseNumber(text, otherMark(reader.mark));
      if (Number.isNaN(value)) {
        reader.words.add(line, text);
        return text;
      }
      // A stream's first rows may not have shown its mark.
      if (this.marks.columns[column] === undefined)
        reader.mark = this.marks.columns[column] = otherMark(reader.mark);
    }
    if (this.missingNumbers.includes(value)) return undefined;
    reader.numbers++;
    reader.watch.see(value);
    return value === 0 ? 0 : value; // never -0
  }

  warnings(target: number): string[] {
    const name = (column: number): string => quote(this.layout.columns[column].name);
    const mixed = this.readers.flatMap(({ numbers, words }, column) =>
      column === target || numbers > words.count
        ? words.report(
            (cells) => `${name(column)} has ${cells} with text in place of a number, read as missing`,
            'cell',
          )
        : [],
    );
    const suspects = new Map<number, { columns: number[]; cells: number }>();
    this.readers.forEach(({ watch: { suspect } }, column) => {
      if (!suspect) return;
      const { columns, cells } = suspects.get(suspect.value) ?? { columns: [], cells: 0 };
      suspects.set(suspect.value, { columns: [...columns, column], cells: cells + suspect.count });
    });
    const sentinels = [...suspects].map(([value, { columns, cells }]) => {
      const where = columns.length > 3 ? count(columns.length, 'column') : columns.map(name).join(', ');
      return `${value} stands far from the other values, in ${count(cells, 'cell')} of ${where}. If it marks a missing value, pass --missing ${value}.`;
    });
    const more =
      mixed.length > 5 ? [`${count(mixed.length - 5, 'more column')} hold text among their numbers.`] : [];
    return [...sentinels.slice(0, 5), ...mixed.slice(0, 5), ...more];
  }
}
