import * as v from 'valibot';
import { InputError, mismatch, StateError } from '../core/errors.js';
import { options, parse } from '../core/options.js';
import type { CreditConfig } from '../credit/index.js';
import { parseStamp } from '../io/table/dates.js';
import { MAX_COLUMNS } from '../io/table/limits.js';
import { fold } from '../io/table/names.js';
import { isMissing, parseNumber } from '../io/table/numbers.js';
import type { Cell } from '../io/table/rows.js';
import type { CellConfig } from '../models/cells/index.js';
import { type Checkpoint, loadCheckpoint, saveCheckpoint } from './checkpoint.js';
import { Engine } from './engine.js';
import type { Forecast, Score } from './ledger.js';
import { settingsEntries } from './settings.js';

export interface ForecasterOptions {
  /** The key of the value to forecast. */
  target: string;
  /** The key of a row's time: a Date, milliseconds since 1970, or ISO 8601 text. */
  time?: string;
  /** How many rows ahead to forecast; [1] if left out. */
  horizons?: readonly number[];
  /** The cell of the recurrent learner; 'gru' if left out. */
  cell?: CellConfig['kind'];
  /** Its credit rule; `snap(1)` if left out. */
  credit?: CreditConfig;
  seed?: number;
}

/** Values by column. Text that is no number is a category; null, undefined, NaN and an absent key are missing. */
export type ForecastRow = Readonly<Record<string, number | string | boolean | Date | null | undefined>>;

const key = v.pipe(v.string('the name of a column'), v.nonEmpty('the name of a column'));
const schema = v.pipe(
  options({ target: key, time: v.optional(key), ...settingsEntries }),
  v.check(
    ({ target, time }) => time === undefined || fold(time) !== fold(target),
    'a time that is not the target',
  ),
);

function toCell(name: string, value: unknown): Cell {
  if (value === undefined || value === null || value instanceof Date || Number.isNaN(value)) return undefined;
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  if (typeof value === 'boolean') return String(value);
  if (typeof value !== 'string') {
    throw new InputError(mismatch(`step(row), "${name}"`, 'a finite number, text, a boolean or null', value));
  }
  const text = value.trim();
  const number = parseNumber(text, '.');
  return !Number.isNaN(number) ? number : isMissing(text) ? undefined : text;
}

function toTime(name: string, value: unknown): number {
  if (value === undefined || value === null) return NaN;
  const iso = typeof value === 'string' && /^\d{4}/.test(value) ? parseStamp(value, 'ymd') : undefined;
  const time = value instanceof Date ? value.getTime() : typeof value === 'number' ? value : iso?.time;
  if (time !== undefined && Math.abs(time) < 2.5e14) return time;
  throw new InputError(
    mismatch(`step(row), "${name}"`, 'a Date, milliseconds since 1970, or ISO 8601 text', value),
  );
}

/** Learns one column of a stream of rows, from all of their columns, and forecasts it. */
export class Forecaster {
  private state: Checkpoint | undefined;
  /** The place of each key as it was written, to spare folding it for every row. */
  private readonly places = new Map<string, number>();

  constructor(settings: ForecasterOptions);
  /** @internal */
  constructor(settings: undefined, loaded: Checkpoint);
  constructor(settings?: ForecasterOptions, loaded?: Checkpoint) {
    if (loaded) {
      this.state = loaded;
      return;
    }
    const { target, time, ...rest } = parse('Forecaster', schema, settings);
    const columns = time === undefined ? [target] : [target, time];
    this.state = { engine: new Engine(rest), columns, target: 0, time: time === undefined ? [] : [1] };
  }

  /** Opens a checkpoint written by `save`, or by `tracegrad forecast --save`. */
  static async load(path: string): Promise<Forecaster> {
    return new Forecaster(undefined, await loadCheckpoint(path));
  }

  /** The rows seen so far. */
  get rows(): number {
    return this.live.engine.rows;
  }

  /**
   * Learns from the next row in time order, and returns a forecast for each horizon, shortest first. There is
   * none until the target has had a value. A row that is refused changes nothing.
   */
  step(row: ForecastRow): Forecast[] {
    const state = this.live;
    if (typeof row !== 'object' || row === null || Array.isArray(row) || ArrayBuffer.isView(row)) {
      throw new InputError(mismatch('step(row)', 'an object of values by column', row));
    }
    const cells: Cell[] = [];
    const added: string[] = [];
    let time = NaN;
    for (const [name, value] of Object.entries(row)) {
      const place = this.placeOf(name) ?? state.columns.length + added.push(name) - 1;
      if (!state.time.includes(place)) cells[place] = toCell(name, value);
      else if (place === state.time[0]) time = toTime(name, value);
    }
    const value = cells[state.target];
    const target = state.columns[state.target];
    if (typeof value === 'string')
      throw new InputError(mismatch(`step(row), "${target}"`, 'a number or null', value));
    if (state.engine.rows === 0 && !(state.target in cells)) {
      throw new InputError(
        mismatch('step(row)', `the first row to have the key "${target}"`, Object.keys(row)),
      );
    }
    if (state.columns.length + added.length > MAX_COLUMNS) {
      throw new InputError(
        mismatch('step(row)', `at most ${MAX_COLUMNS} keys in all rows`, state.columns.length + added.length),
      );
    }
    state.columns.push(...added);
    state.reading = undefined;
    cells[state.target] = undefined;
    state.engine.step(value ?? NaN, cells, time);
    return state.engine.latest();
  }

  /** The errors so far at each horizon, beside those of simple baselines. */
  scores(): Score[] {
    return this.live.engine.ledgers.map((ledger) => ledger.score());
  }

  /** Writes everything that is needed to go on, which includes recent rows. */
  async save(path: string): Promise<void> {
    await saveCheckpoint(path, this.live);
  }

  dispose(): void {
    this.state?.engine.dispose();
    this.state = undefined;
  }

  private get live(): Checkpoint {
    if (!this.state) throw new StateError('The forecaster was disposed.');
    return this.state;
  }

  private placeOf(name: string): number | undefined {
    if (!this.places.has(name)) {
      const { columns } = this.live;
      const place = columns.includes(name) ? columns.indexOf(name) : columns.map(fold).indexOf(fold(name));
      if (place >= 0) this.places.set(name, place);
    }
    return this.places.get(name);
  }
}
