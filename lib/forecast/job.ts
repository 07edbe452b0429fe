/** The work of `tracegrad forecast`: a table in; forecasts, checkpoints and a summary out. */
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { InputError } from '../core/errors.js';
import { count, grouped, quote } from '../core/text.js';
import type { Stamp } from '../io/table/dates.js';
import type { Row } from '../io/table/rows.js';
import { formatTime } from '../io/table/time.js';
import { Bookmark, bookmarkAt } from './bookmark.js';
import { saveCheckpoint } from './checkpoint.js';
import { MAX_CATEGORIES, MAX_SLOTS } from './inputs.js';
import type { Forecast, Score } from './ledger.js';
import { ForecastWriter } from './output.js';
import { Setup, type SetupOptions } from './setup.js';
import { Trace } from './trace.js';

export interface JobOptions extends SetupOptions {
  out?: string;
  save?: string;
  /** Seconds between checkpoints. If left out, they come quickly at first and then every minute. */
  saveEvery?: number;
  /** Whether to keep what a report needs. */
  trace?: boolean;
}

export interface Summary {
  /** With those learned before `--resume`. */
  rows: number;
  /** Those of this run. */
  newRows: number;
  target: string;
  scores: Score[];
  /** The forecasts made at the last row. */
  next: (Forecast & { time: string | null })[];
  /** The seasons in use, in rows. */
  periods: number[];
  detected: string[];
  warnings: string[];
}

export interface JobEvents {
  /** After each few rows, with the number read so far. */
  progress(rows: number): void;
  /** Stops the job after the rows in hand. It then ends as it would at the end of the table. */
  signal?: AbortSignal;
}

const FIRST_SAVE_SECONDS = 2;
const LONGEST_SAVE_SECONDS = 60;
/** Forecasts that are made between two looks at signals, output and the clock. */
const SLICE = 2000;
/** A report draws this many horizons. */
const TRACED = 4;

export class ForecastJob {
  readonly traces: (Trace | undefined)[];
  private readonly learnedBefore: number;
  private readonly bookmark: Bookmark;
  private readonly writer: ForecastWriter | undefined;
  private lastStamp: Stamp | undefined;
  private saveSeconds: number;
  private savedAt = Date.now();
  private savedRows: number;

  private constructor(
    private readonly setup: Setup,
    private readonly options: JobOptions,
  ) {
    const { table, state } = setup;
    const { horizons } = state.engine.settings;
    this.savedRows = this.learnedBefore = state.engine.rows;
    this.bookmark = new Bookmark(
      table.name,
      this.learnedBefore,
      table.time !== undefined && !table.time.wraps,
      state.reading?.bookmark ?? bookmarkAt(state.engine.context.calendar.time),
    );
    this.writer = options.out === undefined ? undefined : new ForecastWriter(options.out);
    this.saveSeconds = options.saveEvery ?? FIRST_SAVE_SECONDS;
    const spaced = Array.from({ length: TRACED }, (_, i) =>
      Math.round((i * (horizons.length - 1)) / (TRACED - 1)),
    );
    this.traces = horizons.map((horizon, i) =>
      options.trace && spaced.includes(i) ? new Trace(horizon) : undefined,
    );
  }

  static async open(options: JobOptions): Promise<ForecastJob> {
    return new ForecastJob(await Setup.open(options), options);
  }

  get table(): Setup['table'] {
    return this.setup.table;
  }

  /** Whether the x of a trace is a time, and not a row number. */
  get dated(): boolean {
    return this.table.time?.calendar === true && !this.table.time.wraps;
  }

  /** The forecasts made at the latest row. */
  latest(): Forecast[] {
    return this.setup.state.engine.latest();
  }

  async run({ progress, signal }: JobEvents): Promise<Summary> {
    const { engine } = this.setup.state;
    const slice = Math.ceil(SLICE / engine.ledgers.length);
    const batches = this.table.rows();
    const stopped = (): boolean => signal?.aborted === true || this.writer?.closed === true;
    try {
      for (let batch; !stopped() && (batch = await this.wait(batches.next(), signal));) {
        const rows = this.bookmark.filter(batch);
        for (let start = 0; start < rows.length && !stopped(); start += slice) {
          for (let i = start; i < Math.min(start + slice, rows.length); i++) this.learn(rows[i]);
          await this.writer?.flush();
          if (this.untilSave() <= 0) await this.save();
          progress(this.bookmark.skipped + engine.rows - this.learnedBefore);
          await yieldToEvents();
        }
      }
      this.bookmark.end();
      if (engine.context.series.now < 0) throw this.table.notNumeric();
      this.forecastPastTheEnd();
      await this.writer?.close();
      await this.save();
      return this.summary();
    } catch (error) {
      // A stream cannot be read again, so what it has taught is kept.
      if (error instanceof InputError && this.table.length === undefined && engine.rows > this.savedRows)
        await this.save();
      throw error;
    } finally {
      this.table.close();
      engine.dispose();
    }
  }

  /** The next batch; undefined at the end or on a signal. A checkpoint that falls due meanwhile is written. */
  private async wait(next: Promise<IteratorResult<Row[]>>, signal?: AbortSignal): Promise<Row[] | undefined> {
    for (;;) {
      let wake = (): void => undefined;
      const woken = new Promise<void>((resolve) => (wake = resolve));
      const timer = setTimeout(wake, Math.max(0, Math.min(this.untilSave(), 2 ** 30)));
      signal?.addEventListener('abort', wake);
      try {
        const result = await Promise.race([next, woken]);
        if (result) return result.done ? undefined : result.value;
      } finally {
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
      }
      if (this.untilSave() <= 0) await this.save();
      if (signal?.aborted) return undefined;
    }
  }

  private learn(row: Row): void {
    const { setup, writer, table } = this;
    const { engine } = setup.state;
    const cell = row.cells[table.target];
    const actual = typeof cell === 'number' ? cell : NaN;
    engine.step(actual, setup.inputs(row.cells), row.stamp && table.time?.calendar ? row.stamp.time : NaN);
    this.bookmark.mark(row);
    this.lastStamp = row.stamp ?? this.lastStamp;
    const time = writer && table.time && row.stamp ? formatTime(table.time, row.stamp) : '';
    for (let i = 0; i < engine.ledgers.length; i++) {
      const { settled, horizon } = engine.ledgers[i];
      if (Number.isNaN(settled.forecast)) continue;
      writer?.add(engine.rows, time, horizon, actual, settled);
      this.traces[i]?.add(this.dated ? engine.context.calendar.time : engine.rows, actual, settled);
    }
  }

  /** The likely time of a row that is still to come, or "" where the rows give no step. */
  private timeAhead(rows: number): string {
    const { calendar } = this.setup.state.engine.context;
    const { time } = this.table;
    if (!time?.calendar || calendar.step === 0) return '';
    return formatTime(time, { hasClock: false, ...this.lastStamp, time: calendar.ahead(rows) });
  }

  private forecastPastTheEnd(): void {
    const { ledgers, rows, context } = this.setup.state.engine;
    for (let ahead = 1; ahead <= ledgers[ledgers.length - 1].horizon; ahead++) {
      const time = this.timeAhead(ahead);
      ledgers.forEach((ledger, i) => {
        const forecast = ahead <= ledger.horizon ? ledger.pending(rows + ahead) : undefined;
        if (!forecast) return;
        this.writer?.add(forecast.row, time, ledger.horizon, NaN, forecast);
        const x = this.dated ? context.calendar.ahead(ahead) : forecast.row;
        this.traces[i]?.add(x, NaN, { ...forecast, last: NaN, season: NaN });
      });
    }
  }

  /** In milliseconds. */
  private untilSave(): number {
    const unsaved = this.options.save !== undefined && this.setup.state.engine.rows > this.savedRows;
    return unsaved ? this.savedAt + 1000 * this.saveSeconds - Date.now() : Infinity;
  }

  private async save(): Promise<void> {
    const { table, state, flags } = this.setup;
    this.savedRows = state.engine.rows;
    if (this.options.save === undefined || state.engine.context.series.now < 0) return;
    const unnamed = new Set(table.columns.filter(({ named }) => !named).map(({ name }) => name));
    const named = state.columns.map((name) => !unnamed.has(name));
    await saveCheckpoint(this.options.save, {
      ...state,
      reading: { named, ...flags, ...table.conventions, bookmark: this.bookmark.toJSON() },
    });
    this.savedAt = Date.now();
    this.saveSeconds = this.options.saveEvery ?? Math.min(2 * this.saveSeconds, LONGEST_SAVE_SECONDS);
  }

  private summary(): Summary {
    const { table, state } = this.setup;
    const { rows, ledgers, context } = state.engine;
    const periods = [...context.periods].filter((period) => period > 0 && period < rows);
    const resumed = `Resumed after row ${grouped(this.learnedBefore)}, and skipped ${count(this.bookmark.skipped, 'row')} from before that.`;
    const crowded = context.inputs.data().texts.filter(({ overflowed }) => overflowed);
    return {
      rows,
      newRows: rows - this.learnedBefore,
      target: table.columns[table.target].name,
      scores: ledgers.map((ledger) => ledger.score()),
      next: this.latest().map((forecast) => ({
        ...forecast,
        time: this.timeAhead(forecast.horizon) || null,
      })),
      periods,
      detected: [
        ...table.describe(),
        ...table.notes(),
        ...(this.options.resume === undefined ? [] : [resumed]),
        ...(periods.length > 0 ? [`Seasons: ${periods.join(' and ')} rows.`] : []),
      ],
      warnings: [
        ...table.warnings(),
        ...crowded.map(
          ({ column }) =>
            `${quote(state.columns[column])} has more than the limit of ${MAX_CATEGORIES} categories; the later ones were read as missing.`,
        ),
        ...(context.inputs.shared
          ? [
              `The columns need more than ${MAX_SLOTS} inputs, so the later ones share inputs. Put those that matter first.`,
            ]
          : []),
      ],
    };
  }
}
