/**
 * A table, read as people save them, in time order. A file is read through once before its first row is given,
 * so that all of it has a say in how it is read. A stream is judged by what has arrived.
 */
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { InputError, messageOf } from '../../core/errors.js';
import { count, quote } from '../../core/text.js';
import type { DateOrder } from './dates.js';
import { Feed } from './feed.js';
import { RecordSplitter, type Separator, type TextRecord } from './fields.js';
import { findLayout, type Layout } from './layout.js';
import { readLines, type Storage } from './lines.js';
import { type Column, findColumn, listColumns, nameColumns } from './names.js';
import { parseEitherWay } from './numbers.js';
import { FullSorter, OrderWatch, type Sorter, WINDOW, WindowSorter } from './order.js';
import { CellReader, type Row, RowFinder } from './rows.js';
import { type Conventions, Survey } from './survey.js';
import { findTime, ORDER_NAMES, type TimeSource } from './time.js';

export interface TableOptions extends Conventions {
  /** The column that must hold numbers: a name, or a number from 1. */
  target?: string;
  time?: string;
  missing?: readonly string[];
  separator?: Separator;
  /** How an earlier part of the same data was read. It decides what this part leaves open. */
  earlier?: Conventions & { names: string[] };
}

const SAMPLE_LINES = 1000;
const SAMPLE_CHARACTERS = 2_000_000;
/** How far a stream that keeps coming is read ahead for a date that shows its order. */
const LOOK_AHEAD_LINES = 200_000;
/** Milliseconds of silence after which a stream is taken to be live, and what has come is used. */
const PATIENCE = 100;
/** A batch this large comes from a program that pours out a table, and not from a live source. */
const BULK_LINES = 50;

const SEPARATOR_NAMES: Record<string, string> = {
  ',': 'separated by commas',
  ';': 'separated by semicolons',
  '\t': 'separated by tabs',
  spaces: 'separated by spaces',
  none: 'one value a line',
  json: 'JSON Lines',
};

/** Reads until the layout shows, and leaves the feed where it was. */
async function readLayout(
  name: string,
  feed: Feed<string>,
  live: boolean,
  separator?: Separator,
): Promise<Layout> {
  const batches: string[][] = [];
  let [lines, characters, judged] = [0, 0, 0];
  for (;;) {
    const batch = await feed.next(live && lines > judged ? PATIENCE : Infinity);
    if (batch) batches.push(batch);
    for (const line of batch ?? []) {
      lines++;
      if (!line.startsWith('#')) characters += line.length;
    }
    const enough = lines >= judged + SAMPLE_LINES || characters >= SAMPLE_CHARACTERS;
    if (batch && batch.length > 0 && !enough) continue;
    const layout = findLayout(name, batches.flat().slice(0, judged + SAMPLE_LINES), separator);
    const shown =
      layout.sample.length > 0 && layout.kinds.some((kind) => kind !== 'text' && kind !== 'empty');
    if (shown || !batch || characters >= SAMPLE_CHARACTERS || lines >= 10 * SAMPLE_LINES) {
      feed.putBack(batches);
      return layout;
    }
    judged = lines;
  }
}

export class Table {
  /** The rows of a file; undefined for a stream. */
  length?: number;
  target!: number;
  time?: TimeSource;
  /** How the table was read, for a later part of it. */
  conventions: Conventions = {};
  private readonly storage: Storage = { gzip: false, encoding: 'UTF-8' };
  private readonly streams: Readable[] = [];
  private readonly findings: string[] = [];
  private watch = new OrderWatch();
  private feed!: Feed<string>;
  private layout!: Layout;
  private finder!: RowFinder;
  private cells!: CellReader;
  private late = 0;
  private repeated = 0;

  private constructor(
    readonly name: string,
    private readonly source: () => Readable,
    /** Whether it can be read only once. */
    private readonly live: boolean,
  ) {}

  /** `input` is a path or a stream. */
  static async open(input: string | Readable, options: TableOptions): Promise<Table> {
    let table: Table;
    if (typeof input === 'string') {
      const stats = await stat(input).catch((cause: unknown) => {
        throw new InputError(`Cannot read ${input}: ${messageOf(cause)}`, { cause });
      });
      // Every pass ends where the first did, even if the file is growing.
      const range = stats.isFile() && stats.size > 0 ? { end: stats.size - 1 } : {};
      table = new Table(input, () => createReadStream(input, range), !stats.isFile());
    } else {
      table = new Table('standard input', () => input, true);
    }
    try {
      await table.prepare(options);
      return table;
    } catch (error) {
      table.close();
      throw error;
    }
  }

  get columns(): Column[] {
    return this.layout.columns;
  }

  /** Whether rows name their own columns, so that more may come. */
  get keyed(): boolean {
    return this.layout.separator === 'json';
  }

  close(): void {
    for (const stream of this.streams) stream.destroy();
  }

  private start(): Feed<string> {
    const stream = this.source();
    this.streams.push(stream);
    return new Feed(readLines(this.name, stream, this.storage));
  }

  private async prepare(options: TableOptions): Promise<void> {
    this.feed = this.start();
    const layout = (this.layout = await readLayout(this.name, this.feed, this.live, options.separator));
    if (layout.sample.length === 0) {
      const problem = layout.columns.length === 0 ? 'is empty' : 'has no rows of data';
      throw new InputError(`${this.name} ${problem}. ${listColumns(layout.columns)}`);
    }
    const { earlier } = options;
    if (earlier && layout.header.length === 0 && layout.columns.length === earlier.names.length) {
      if (earlier.names.some((name) => name !== '')) layout.header = [earlier.names];
      layout.columns = nameColumns(layout.header, earlier.names.length);
    }
    this.target = this.findTarget(options.target);
    this.time = findTime(layout, this.target, options.time);

    const survey = new Survey(layout, this.time, options, earlier ?? {});
    await this.examine(survey);
    const dateOrder = survey.dateOrder(this.name);
    // The first pass could only assume an order.
    if (!this.live && dateOrder !== undefined && dateOrder !== 'dmy')
      await this.examine(undefined, dateOrder);
    if (this.live) this.watchSample(dateOrder ?? 'dmy');
    const marks = survey.decimalMarks();
    this.conventions = { dateOrder, decimal: marks.usual };
    this.finder = new RowFinder(layout, this.time, dateOrder ?? 'dmy');
    this.cells = new CellReader(layout, this.time?.columns ?? [], marks, options.missing ?? []);
    this.findings.push(...layout.warnings, ...survey.warnings);
  }

  private findTarget(wanted?: string): number {
    if (wanted !== undefined) return findColumn('--target', this.columns, wanted);
    const time = findTime(this.layout, -1)?.columns ?? [];
    const numeric = this.layout.kinds.flatMap((kind, column) =>
      kind === 'number' && !time.includes(column) ? [column] : [],
    );
    if (numeric.length === 1) return numeric[0];
    throw new InputError(`Name the column to forecast with --target. ${listColumns(this.columns)}`);
  }

  /** The error for a table whose target held no number. */
  notNumeric(): InputError {
    const example = this.layout.sample.map((fields) => fields[this.target]).find(Boolean);
    const found = example === undefined ? 'it is empty' : `it holds values such as ${quote(example)}`;
    return new InputError(
      `--target: column ${quote(this.columns[this.target].name)} is never numeric; ${found}. ${listColumns(this.columns)}`,
    );
  }

  /** Reads a file through, or a stream as far as is needed and has come. */
  private async examine(survey?: Survey, order: DateOrder = 'dmy'): Promise<void> {
    const feed = this.live ? this.feed : this.start();
    const splitter = new RecordSplitter(this.name, this.layout.separator);
    const finder = new RowFinder(this.layout, this.time, order);
    const batches: string[][] = [];
    let [lines, numeric] = [0, false];
    this.watch = new OrderWatch();
    const see = (records: TextRecord[]): void => {
      for (const { line, fields } of records) {
        if (line < this.layout.start || fields.length === 0) continue;
        survey?.see(fields);
        numeric ||= !Number.isNaN(parseEitherWay(fields[this.target] ?? ''));
      }
      if (!this.live) for (const { key } of finder.find(records)) this.watch.see(key);
    };
    for (;;) {
      const needed = lines < SAMPLE_LINES || (survey?.undecided && lines < LOOK_AHEAD_LINES);
      const batch = this.live
        ? needed
          ? await feed.next(survey?.undecided ? PATIENCE : 0)
          : []
        : await feed.next();
      if (!batch || batch.length === 0) break;
      lines += batch.length;
      if (this.live) batches.push(batch);
      see(splitter.split(batch));
    }
    if (this.live) return feed.putBack(batches);
    see(splitter.end());
    if (!numeric) throw this.notNumeric();
    this.length = this.watch.rows;
  }

  private watchSample(order: DateOrder): void {
    const records = this.layout.sample.map((fields) => ({ line: Infinity, text: '', fields }));
    for (const { key } of new RowFinder(this.layout, this.time, order).find(records)) this.watch.see(key);
  }

  private get newestFirst(): boolean {
    return this.watch.newestFirst && (!this.live || this.watch.back > 2);
  }

  private sorter(splitter: RecordSplitter): Sorter {
    if (!this.newestFirst && !this.watch.far) {
      return new WindowSorter(this.time && (this.live || this.watch.back > 0) ? WINDOW : 0);
    }
    return new FullSorter(this.name, this.newestFirst, (text, line, key) => {
      const fields = splitter.fieldsOf(text);
      return { line, text, fields, key, stamp: this.time?.read(fields, this.conventions.dateOrder ?? 'dmy') };
    });
  }

  /** The rows in time order, in batches. On a stream, a batch comes as soon as its rows have. */
  async *rows(): AsyncGenerator<Row[]> {
    const splitter = new RecordSplitter(this.name, this.layout.separator);
    const sorter = this.sorter(splitter);
    const impatient = this.live && sorter instanceof WindowSorter;
    let latest = -Infinity;
    const typed = (records: ReturnType<Sorter['add']>): Row[] => {
      if (splitter.keys.size > this.columns.length) {
        this.layout.columns = nameColumns([[...splitter.keys.keys()]], splitter.keys.size);
      }
      return records.map((record) => {
        if (record.stamp && record.key < latest) this.late++;
        if (record.stamp && record.key === latest) this.repeated++;
        latest = Math.max(latest, record.key);
        return this.cells.read(record);
      });
    };
    let patience = Infinity;
    for (let batch; (batch = await this.feed.next(patience));) {
      yield typed(sorter.add(this.finder.find(splitter.split(batch))));
      if (!impatient) continue;
      // Rows wait for earlier ones only while the stream keeps coming.
      patience = batch.length === 0 ? Infinity : batch.length >= BULK_LINES ? PATIENCE : 1;
      if (batch.length === 0) for (const records of sorter.drain()) yield typed(records);
    }
    yield typed(sorter.add(this.finder.find(splitter.end())));
    this.finder.end();
    for (const records of sorter.drain()) yield typed(records);
  }

  /** What was detected, in a few lines. */
  describe(): string[] {
    const { separator, header, preamble } = this.layout;
    const { decimal, dateOrder } = this.conventions;
    const format = [
      ...(this.storage.gzip ? ['gzip'] : []),
      this.storage.encoding,
      SEPARATOR_NAMES[separator] ?? `separated by ${quote(separator)}`,
      ...(decimal === ',' ? ['decimal commas'] : []),
      count(this.columns.length, 'column'),
      ...(header.length === 1
        ? []
        : [header.length === 0 ? 'no header' : `a header of ${header.length} lines`]),
      ...(preamble > 0 ? [`${count(preamble, 'title or comment line')} skipped`] : []),
    ];
    const time = this.time && [
      this.time.columns.map((column) => quote(this.columns[column].name)).join(' + '),
      this.time.form,
      ...(dateOrder ? [ORDER_NAMES[dateOrder]] : []),
      ...(this.newestFirst ? ['newest first, so read from the end'] : []),
      ...(!this.newestFirst && this.watch.back > 0
        ? [`${count(this.watch.back, 'step')} back, so put in time order`]
        : []),
    ];
    return [
      `Format: ${format.join(', ')}.`,
      `Time: ${time?.join(', ') ?? 'none, so rows are taken as they come'}.`,
      `Target: ${quote(this.columns[this.target].name)}, column ${this.target + 1}.`,
    ];
  }

  /** What was skipped so far that held no data. */
  notes(): string[] {
    return this.finder.notes();
  }

  /** What the user should check, so far. */
  warnings(): string[] {
    return [
      ...this.findings,
      ...this.finder.warnings(),
      ...(this.late > 0
        ? [`${count(this.late, 'row')} came too late to be put in time order; each was used as it came.`]
        : []),
      ...(this.repeated > 0
        ? [`The time repeats in ${count(this.repeated, 'row')}; each counts as a row of its own.`]
        : []),
      ...this.cells.warnings(this.target),
    ];
  }
}
