/** Opens a table, and a new forecaster for it or a saved one that fits it. */
import type { Readable } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../core/errors.js';
import { parse } from '../core/options.js';
import { quote } from '../core/text.js';
import { fold, listColumns } from '../io/table/names.js';
import type { Cell } from '../io/table/rows.js';
import { Table, type TableOptions } from '../io/table/table.js';
import { type Checkpoint, loadCheckpoint } from './checkpoint.js';
import { Engine } from './engine.js';
import { type Settings, settingsSchema } from './settings.js';

export interface SetupOptions extends Omit<TableOptions, 'earlier'> {
  input: string | Readable;
  settings: Partial<Settings>;
  resume?: string;
}

const FLAGS: Record<keyof Settings, string> = {
  horizons: '--horizon',
  cell: '--cell',
  credit: '--credit',
  seed: '--seed',
};

function checkSettings(given: Partial<Settings>, saved: Settings): void {
  const wanted = parse('forecast', settingsSchema, { ...saved, ...given });
  for (const key of Object.keys(FLAGS) as (keyof Settings)[]) {
    if (isDeepStrictEqual(wanted[key], saved[key])) continue;
    throw new InputError(
      `--resume: the checkpoint was made with ${FLAGS[key]} ${JSON.stringify(saved[key])}, and cannot go on with ${JSON.stringify(wanted[key])}. Leave ${FLAGS[key]} out, or start afresh.`,
    );
  }
}

/** A table with the forecaster that learns it. */
export class Setup {
  /** For each column of the table, its place among the forecaster's. */
  private readonly places: number[] = [];
  private readonly cells: Cell[] = [];

  private constructor(
    readonly table: Table,
    readonly state: Checkpoint,
    /** The flags that say how to read the table, with those of the checkpoint filled in. */
    readonly flags: { time?: string; missing: string[] },
  ) {}

  static async open({ input, settings, resume, ...options }: SetupOptions): Promise<Setup> {
    const given = Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
    const saved = resume === undefined ? undefined : await loadCheckpoint(resume);
    if (saved) checkSettings(given, saved.engine.settings);
    const engine = saved?.engine ?? new Engine(parse('forecast', settingsSchema, given));
    const reading = saved?.reading;
    const flags = {
      time: options.time ?? reading?.time,
      missing: [...(options.missing ?? reading?.missing ?? [])],
    };
    const table = await Table.open(input, {
      ...options,
      ...flags,
      target: options.target ?? saved?.columns[saved.target],
      earlier: saved && {
        ...reading,
        names: saved.columns.map((name, i) => (reading?.named[i] === false ? '' : name)),
      },
    });
    const fresh = { engine, columns: [], target: table.target, time: table.time?.columns ?? [] };
    const setup = new Setup(table, saved ?? fresh, flags);
    try {
      setup.placeColumns();
      if (saved) setup.checkColumns();
      return setup;
    } catch (error) {
      table.close();
      throw error;
    }
  }

  /** A row's cells in the forecaster's order, without the target. The array is reused. */
  inputs(cells: readonly Cell[]): Cell[] {
    if (cells.length > this.places.length) this.placeColumns();
    for (let column = 0; column < cells.length; column++) this.cells[this.places[column]] = cells[column];
    this.cells[this.state.target] = undefined;
    return this.cells;
  }

  private placeColumns(): void {
    const { columns } = this.state;
    const taken = new Set(this.places);
    const free = new Map<string, number[]>();
    columns.forEach(
      (name, place) => taken.has(place) || free.set(fold(name), [...(free.get(fold(name)) ?? []), place]),
    );
    for (const { name } of this.table.columns.slice(this.places.length)) {
      this.places.push(free.get(fold(name))?.shift() ?? columns.push(name) - 1);
    }
    while (this.cells.length < columns.length) this.cells.push(undefined);
  }

  private checkColumns(): void {
    const { table, state, places } = this;
    const refusal = (problem: string): InputError =>
      new InputError(`--resume: ${problem}. ${listColumns(table.columns)}`);
    if (places[table.target] !== state.target) {
      throw refusal(
        `the checkpoint forecasts ${quote(state.columns[state.target])}, and not ${quote(table.columns[table.target].name)}`,
      );
    }
    if (state.time.length > 0 && !table.time) {
      throw refusal(
        `the checkpoint has its time in ${quote(state.columns[state.time[0]])}, and ${table.name} has none`,
      );
    }
    // A key of JSON Lines may yet come.
    const absent = table.keyed
      ? undefined
      : state.engine.context.inputs.columns().find((place) => !places.includes(place));
    if (absent !== undefined)
      throw refusal(
        `the checkpoint uses the column ${quote(state.columns[absent])}, which ${table.name} lacks`,
      );
  }
}
