/** Finds the columns that hold a row's time, and reads them. */
import { InputError } from '../../core/errors.js';
import { quote } from '../../core/text.js';
import {
  clockTime,
  DATE_ORDERS,
  type DateOrder,
  DAY,
  dayTime,
  formatStamp,
  fullYear,
  isStamp,
  monthNumber,
  parseClock,
  parseStamp,
  type Stamp,
} from './dates.js';
import type { Layout } from './layout.js';
import { findColumn, matchColumns, stem, TIME_NAME } from './names.js';
import { isMissing, parseEitherWay } from './numbers.js';

export interface TimeSource {
  columns: number[];
  /** How the time is written, for the summary. */
  form: string;
  /** False for a plain count, which orders the rows but has no days or weeks. */
  calendar: boolean;
  /** True for a time of day with no date: a large step back is then the next day. */
  wraps?: boolean;
  /** The column whose text needs a `DateOrder`, if any may. */
  dateColumn?: number;
  read(fields: string[], order: DateOrder): Stamp | undefined;
}

const PARTS = {
  year: /^(year|yr|yyyy|yy|jahr|année|año|ano|anno)$/,
  month: /^(month|mon|mnth|mo|mm|monat|mois|mes|mese)$/,
  day: /^(day|dd|dy|da|day.?of.?month|tag|jour|día|dia|giorno)$/,
  hour: /^(hour|hours|hr|hh|hour.?of.?day|stunde|heure|hora)$/,
  minute: /^(minute|minutes|min|mi|mn)$/,
  second: /^(second|seconds|sec|ss)$/,
};
type Part = keyof typeof PARTS;
const RANGES: Record<Part, [number, number]> = {
  year: [0, 2999],
  month: [1, 12],
  day: [1, 31],
  hour: [0, 24],
  minute: [0, 59],
  second: [0, 60],
};

/** Units of a count from 1970, with the milliseconds in each. */
const EPOCHS: [string, number][] = [
  ['seconds', 1e3],
  ['milliseconds', 1],
  ['microseconds', 1e-3],
  ['nanoseconds', 1e-6],
];
const SPREADSHEET_1970 = 25_569;

function numberAt(fields: string[], column: number | undefined, absent: number): number {
  if (column === undefined) return absent;
  const text = fields[column] ?? '';
  const value = parseEitherWay(text);
  return Number.isNaN(value) ? monthNumber(text) || NaN : value;
}

function stamp(time: number, hasClock: boolean): Stamp | undefined {
  return Math.abs(time) < 2.5e14 ? { time, hasClock } : undefined;
}

/** The sample's view of the columns that may hold the time. */
class Candidates {
  constructor(
    private readonly layout: Layout,
    readonly columns: number[],
    /** Whether the user named them, so that their names and order need not look right. */
    private readonly chosen: boolean,
  ) {}

  private most(column: number, test: (text: string) => unknown): boolean {
    const cells = this.layout.sample.map((fields) => fields[column] ?? '').filter((text) => !isMissing(text));
    const some = cells.slice(0, 100);
    return some.length > 0 && some.filter(test).length >= (some.length < 20 ? 0.6 : 0.9) * some.length;
  }

  private within(column: number, low: number, high: number, whole = false): boolean {
    return this.most(column, (text) => {
      const value = numberAt([text], 0, NaN);
      return value >= low && value <= high && (!whole || Number.isInteger(value));
    });
  }

  private name(column: number): string {
    return stem(this.layout.columns[column].name);
  }

  /** Whether the times mostly run one way, and repeat no more than a table's times do. */
  private runs(source: TimeSource): boolean {
    const times = this.layout.sample.flatMap((fields) => source.read(fields, 'dmy')?.time ?? []);
    const steps = times.slice(1).map((time, i) => Math.sign(time - times[i]));
    const [up, down] = [1, -1].map((sign) => steps.filter((step) => step === sign).length);
    return this.chosen || Math.min(up, down) <= 0.2 * (up + down);
  }

  private part(part: Part, after = -1): number | undefined {
    // "mm" is the month before a day, and the minute after an hour.
    const fits = (column: number): boolean =>
      PARTS[part].test(this.name(column)) ||
      (part === 'minute' && this.name(column) === 'mm' && column > after);
    return this.columns.find(
      (column) => fits(column) && this.within(column, ...RANGES[part], part !== 'second'),
    );
  }

  /** Adds a time of day, from a column like 18:00 or from hours, minutes and seconds. */
  private withClock(date: TimeSource): TimeSource {
    if (
      this.layout.sample.some(
        (fields) => (date.read(fields, 'dmy') ?? date.read(fields, 'mdy') ?? { time: 0 }).time % DAY !== 0,
      )
    )
      return date;
    const others = this.columns.filter((column) => !date.columns.includes(column));
    const clock = others.find((column) => this.most(column, parseClock));
    const packed = others.find(
      (column) =>
        /^(time|hhmm|hrmn)$/.test(this.name(column)) &&
        this.most(column, (text) => /^([01]\d|2[0-4])[0-5]\d([0-5]\d)?$/.test(text)),
    );
    const hour =
      this.part('hour') ??
      (this.chosen ? others.find((column) => this.within(column, 0, 24, true)) : undefined);
    const minute = hour === undefined ? undefined : this.part('minute', hour);
    const second = minute === undefined ? undefined : this.part('second');
    const text = clock ?? packed;
    const columns =
      text === undefined ? [hour, minute, second].filter((column) => column !== undefined) : [text];
    if (columns.length === 0) return date;
    const readClock = (fields: string[]): Stamp | undefined => {
      if (clock !== undefined) return parseClock(fields[clock] ?? '');
      if (packed !== undefined) return parseClock((fields[packed] ?? '').replace(/\d\d(?=\d)/g, '$&:'));
      return stamp(
        clockTime(numberAt(fields, hour, 0), numberAt(fields, minute, 0), numberAt(fields, second, 0)),
        true,
      );
    };
    return {
      ...date,
      columns: [...date.columns, ...columns],
      read(fields, order) {
        const day = date.read(fields, order);
        if (!day || day.time % DAY !== 0) return day;
        const time = readClock(fields);
        return time && { time: day.time + time.time, zone: time.zone, hasClock: true };
      },
    };
  }

  private mayCount(column: number): boolean {
    const { named } = this.layout.columns[column];
    return this.chosen || (named ? TIME_NAME.test(this.name(column)) : column === this.columns[0]);
  }

  written(): TimeSource | undefined {
    const dates = this.columns.filter((column) => {
      const kind = this.layout.kinds[column];
      return (
        (kind === 'date' ||
          (kind === 'number' &&
            this.mayCount(column) &&
            this.most(column, (text) => /^(19|20)/.test(text)))) &&
        this.most(column, isStamp)
      );
    });
    const sources = dates.map((column) =>
      this.withClock({
        columns: [column],
        form: 'dates',
        calendar: true,
        dateColumn: column,
        read: (fields, order) => parseStamp(fields[column] ?? '', order),
      }),
    );
    return sources.find((source) => this.runs(source)) ?? sources[0];
  }

  split(): TimeSource | undefined {
    let [year, month, day] = (['year', 'month', 'day'] as const).map((part) => this.part(part));
    let hour: number | undefined;
    if (year === undefined && (this.chosen || this.layout.header.length === 0)) {
      // A count of the rows may come first.
      const first = this.columns.slice(0, 2).findIndex((column) => this.within(column, 1700, 2200, true));
      const [a, b, c, d] = this.columns.slice(Math.max(0, first));
      const fits = (column: number | undefined, part: Part): boolean =>
        column !== undefined && this.within(column, ...RANGES[part], true);
      if (a === undefined || !this.within(a, 1700, 2200, true) || !fits(b, 'month')) return undefined;
      [year, month, day] = [a, b, fits(c, 'day') ? c : undefined];
      const days = new Set(this.layout.sample.map((fields) => `${fields[b]} ${fields[c]}`));
      if (day !== undefined && fits(d, 'hour') && days.size < this.layout.sample.length / 2) hour = d;
    }
    if (year === undefined || (month === undefined && !this.within(year, 1000, 2999))) return undefined;
    if (month === undefined) day = undefined;
    const date: TimeSource = {
      columns: [year, month, day, hour].filter((column) => column !== undefined),
      form: 'date parts',
      calendar: true,
      read(fields) {
        const midnight = dayTime(
          fullYear(numberAt(fields, year, NaN)),
          numberAt(fields, month, 1),
          numberAt(fields, day, 1),
        );
        return stamp(midnight + clockTime(numberAt(fields, hour, 0), 0, 0), hour !== undefined);
      },
    };
    const source = day === undefined || hour !== undefined ? date : this.withClock(date);
    return this.runs(source) ? source : undefined;
  }

  counted(): TimeSource | undefined {
    for (const column of this.columns.filter((candidate) => this.mayCount(candidate))) {
      const count = (form: string, toTime: (value: number) => number, hasClock: boolean): TimeSource => ({
        columns: [column],
        form,
        calendar: true,
        read: (fields) => stamp(toTime(numberAt(fields, column, NaN)), hasClock),
      });
      const epoch = EPOCHS.find(([, unit]) => this.within(column, 1e11 / unit, 5e12 / unit));
      const serial = /date|datum/.test(this.name(column)) && this.within(column, 10_000, 80_000);
      const source = epoch
        ? count(`${epoch[0]} since 1970`, (value) => Math.round(value * epoch[1]), true)
        : serial
          ? this.withClock(
              count(
                'spreadsheet days',
                (value) => 1000 * Math.round((value - SPREADSHEET_1970) * 86_400),
                !this.within(column, 0, Infinity, true),
              ),
            )
          : undefined;
      if (source && this.runs(source)) return source;
    }
    return undefined;
  }

  clockOnly(): TimeSource | undefined {
    const column = this.columns.find((candidate) => this.layout.kinds[candidate] === 'clock');
    if (column === undefined) return undefined;
    const source: TimeSource = {
      columns: [column],
      form: 'times of day',
      calendar: true,
      wraps: true,
      read: (fields) => parseClock(fields[column] ?? ''),
    };
    return this.runs(source) ? source : undefined;
  }

  plain(): TimeSource | undefined {
    const [column] = this.columns;
    if (!this.chosen || !this.within(column, -Infinity, Infinity)) return undefined;
    return {
      columns: [column],
      form: 'plain numbers',
      calendar: false,
      read: (fields) => stamp(numberAt(fields, column, NaN), false),
    };
  }
}

/** `wanted` is a column, several joined by commas, or "none". The target is never taken for the time. */
export function findTime(layout: Layout, target: number, wanted?: string): TimeSource | undefined {
  const search = (candidates: Candidates): TimeSource | undefined =>
    candidates.written() ??
    candidates.counted() ??
    candidates.split() ??
    candidates.clockOnly() ??
    candidates.plain();
  const all = layout.columns.map((_, column) => column).filter((column) => column !== target);
  if (wanted === undefined) return search(new Candidates(layout, all, false));
  const whole = matchColumns(layout.columns, wanted).length > 0;
  if (!whole && wanted.toLowerCase() === 'none') return undefined;
  const columns = (whole ? [wanted] : wanted.split(',')).map((name) =>
    findColumn('--time', layout.columns, name),
  );
  if (columns.includes(target)) throw new InputError('--time and --target name the same column.');
  // Naming one column of a time that is split over several means all of them.
  const usual = search(new Candidates(layout, all, false));
  if (usual && columns.length === 1 && usual.columns.includes(columns[0])) return usual;
  const source = search(new Candidates(layout, columns, true));
  if (source) return source;
  const example = columns.map((column) => layout.sample[0][column] ?? '').join(' ');
  throw new InputError(
    `--time: expected dates, times or numbers in ${quote(wanted)}, received ${quote(example)}.`,
  );
}

export function formatTime(source: TimeSource, time: Stamp): string {
  if (!source.calendar) return String(time.time);
  return source.wraps ? formatStamp(time).slice(11) : formatStamp(time);
}

export const ORDER_NAMES: Record<DateOrder, string> = {
  dmy: 'day first',
  mdy: 'month first',
  ymd: 'year first',
};

/** What the dates of a column say about the order of day, month and year. */
export class OrderEvidence {
  /** A date that two orders read differently. */
  example?: string;
  private previous = '';
  private readonly readings = DATE_ORDERS.map((order) => ({ order, unread: 0, last: NaN, longest: 0 }));

  see(text: string): void {
    // Times of day say nothing about the order, and dates that begin with a whole year need none.
    const start = text.slice(0, 11).replace(/(?<=\d[-/.]\d+[-/.]\d+)[ T].*/, '');
    if (start === this.previous || /^\d{4}/.test(start)) return;
    this.previous = start;
    const times = DATE_ORDERS.map((order) => parseStamp(text, order)?.time ?? NaN);
    if (new Set(times.filter((time) => !Number.isNaN(time))).size > 1) this.example ??= text;
    this.readings.forEach((reading, i) => {
      if (Number.isNaN(times[i])) return void reading.unread++;
      const step = Math.abs(times[i] - reading.last) || 0;
      reading.longest = Math.max(reading.longest, step);
      reading.last = times[i];
    });
  }

  /** The orders that read the most dates. Year first is left out of forms that are seldom written that way. */
  get possible(): DateOrder[] {
    const fewest = Math.min(...this.readings.map(({ unread }) => unread));
    const orders = this.readings.filter(({ unread }) => unread === fewest).map(({ order }) => order);
    if (this.example === undefined) return orders.slice(0, 1);
    if (/^\d+\.\d+\./.test(this.example) && orders.includes('dmy')) return ['dmy'];
    if (/\p{L}{3}/u.test(this.example.slice(0, 9))) return orders.slice(0, 1);
    return orders;
  }

  /** The possible order under which the dates are clearly the most evenly spaced, if there is one. */
  get smoothest(): DateOrder | undefined {
    const { possible } = this;
    const [best, next] = this.readings
      .filter(({ order }) => possible.includes(order))
      .sort((a, b) => a.longest - b.longest);
    return !next || 4 * best.longest < next.longest ? best.order : undefined;
  }
}
