/** Schemas for what comes back from a file or from Redis. JSON has no NaN: it is stored as null. */
import * as v from 'valibot';

const number = v.pipe(
  v.nullable(v.number()),
  v.transform((value) => value ?? NaN),
);

export const curveEntries = { steps: v.array(v.number()), values: v.array(number) };

/** Like `v.record`, which would drop a user's name such as "constructor". */
export function byName<Value>(
  schema: v.GenericSchema<unknown, Value>,
): v.GenericSchema<unknown, Record<string, Value>> {
  return v.pipe(
    v.custom<object>(
      (input) => typeof input === 'object' && input !== null && !Array.isArray(input),
      'an object',
    ),
    v.transform((input): unknown => Object.entries(input)),
    v.array(v.tuple([v.string(), schema])),
    v.transform((entries) => Object.fromEntries(entries)),
  );
}

export const outcomeEntries = {
  status: v.picklist(['done', 'diverged', 'threw']),
  metrics: byName(number),
  curves: byName(v.object(curveEntries)),
  error: v.optional(v.string()),
  seconds: v.number(),
};

export const pointSchema = v.object({ id: v.string(), step: v.number(), values: byName(number) });
