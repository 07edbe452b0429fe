/** The checkpoint that `Forecaster` and the command share. */
import * as v from 'valibot';
import { InputError, mismatch } from '../core/errors.js';
import { parse, whole } from '../core/options.js';
import { readCheckpoint, writeCheckpoint } from '../io/checkpoint.js';
import { DATE_ORDERS } from '../io/table/dates.js';
import { Engine } from './engine.js';

const KIND = 'Forecaster';

const readingSchema = v.object({
  /** Whether each column had a name in a header. */
  named: v.array(v.boolean()),
  time: v.optional(v.string()),
  missing: v.array(v.string()),
  decimal: v.optional(v.picklist(['.', ','])),
  dateOrder: v.optional(v.picklist(DATE_ORDERS)),
  bookmark: v.object({
    /** Digests of the first rows of the first source and of the latest one, and the rows learned before each. */
    openings: v.array(v.object({ before: v.number(), digests: v.array(v.number()) })),
    /** The digest of the last row. */
    last: v.number(),
    /** The latest instant, and the number of rows from the first one that had it. */
    instant: v.nullable(v.number()),
    ties: v.number(),
  }),
});

/** How the command read its table, and how far. */
export type Reading = v.InferOutput<typeof readingSchema>;

const contentSchema = v.object({
  columns: v.array(v.string()),
  target: whole(0),
  time: v.array(whole(0)),
  reading: v.optional(readingSchema),
  engine: v.unknown(),
});

export interface Checkpoint {
  engine: Engine;
  /** Names, in the order in which the engine is given cells. */
  columns: string[];
  target: number;
  time: number[];
  reading?: Reading;
}

export async function saveCheckpoint(path: string, { engine, ...rest }: Checkpoint): Promise<void> {
  const { content, tensors } = engine.toSnapshot();
  await writeCheckpoint(path, KIND, { content: { ...rest, engine: content }, tensors });
}

export function loadCheckpoint(path: string): Promise<Checkpoint> {
  return readCheckpoint(path, KIND, ({ content, tensors }) => {
    const saved = parse('its content', contentSchema, content);
    const { columns, target, time } = saved;
    const stray = [target, ...time].find((place) => place >= columns.length);
    if (stray !== undefined)
      throw new InputError(mismatch('its "target" and "time"', `places below ${columns.length}`, stray));
    return { ...saved, engine: Engine.fromSnapshot({ content: saved.engine, tensors }) };
  });
}
