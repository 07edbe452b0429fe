/** Checks a sweep's definition, and its size before anything is expanded. */
import * as v from 'valibot';
import { ConfigError, mismatch } from '../core/errors.js';
import { finite, options, parse, seed, whole } from '../core/options.js';
import { grouped } from '../core/text.js';
import type { RunFunction } from './execute.js';
import { MOST_RUNS } from './limits.js';
import type { Json, RunConfig } from './types.js';

export type Range = Json[] | { low: number; high: number; log: boolean; whole: boolean };

/** A definition without its function: plain data, with the defaults filled in. */
export interface Search {
  fixed: RunConfig;
  grid: Record<string, Json[]>;
  random: { samples: number; seed: number; ranges: Record<string, Range> };
  seeds: number | number[];
  minimize?: string;
  maximize?: string;
}

function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function isJson(value: unknown, depth = 0): value is Json {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return true;
  if (typeof value === 'number') return Number.isFinite(value);
  if (depth > 32) return false;
  if (Array.isArray(value)) return Array.from(value).every((item) => isJson(item, depth + 1));
  return (
    isPlain(value) && Object.values(value).every((item) => item === undefined || isJson(item, depth + 1))
  );
}

const json = v.custom<Json>(isJson, 'JSON data (no function, class, undefined, NaN or Infinity)');
const values = v.pipe(v.array(json, 'a list of values'), v.nonEmpty('a list of at least one value'));
const flag = v.optional(v.boolean(), false);
const interval = v.pipe(
  options({ low: finite, high: finite, log: flag, whole: flag }),
  v.check(({ low, high }) => low <= high, '"low" to be at most "high"'),
  v.check(({ low, log }) => !log || low > 0, '"low" to be above 0 on a log scale'),
  v.check(
    ({ low, high, whole }) => !whole || [low, high].every(Number.isSafeInteger),
    'whole numbers as its ends',
  ),
);
const seedList = v.pipe(v.array(seed), v.nonEmpty('at least one seed'));
const named = v.custom<Record<string, unknown>>(isPlain, 'an object of names');

const schema = options({
  fixed: v.optional(named, {}),
  grid: v.optional(named, {}),
  random: v.optional(
    options({ samples: whole(1, Number.MAX_SAFE_INTEGER), ranges: named, seed: v.optional(seed, 0) }),
    {
      samples: 1,
      ranges: {},
    },
  ),
  seeds: v.optional(
    v.lazy((input) => (Array.isArray(input) ? seedList : whole(1, Number.MAX_SAFE_INTEGER))),
    1,
  ),
  minimize: v.optional(v.string("a metric's name")),
  maximize: v.optional(v.string("a metric's name")),
  run: v.custom<RunFunction | string>(
    (run) => typeof run === 'function' || typeof run === 'string',
    'a function, or the name of a built-in one',
  ),
});

function checkSize(where: string, { grid, random, seeds }: Search): void {
  const factors = [...Object.values(grid).map(({ length }) => length), random.samples];
  factors.push(Array.isArray(seeds) ? seeds.length : seeds);
  const runs = factors.reduce((a, b) => a * b);
  if (runs <= MOST_RUNS) return;
  const [size, limit] = [runs, MOST_RUNS].map(grouped);
  throw new ConfigError(
    `${where}: it has ${size} runs (${factors.filter((factor) => factor > 1).join(' × ')}), and the limit is ${limit}. ` +
      'Use fewer values, or a random search.',
  );
}

/** Throws a ConfigError that begins with `where`. */
export function checkDefinition(
  where: string,
  input: unknown,
): { search: Search; run: RunFunction | string } {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new ConfigError(mismatch(where, 'an object such as { grid, seeds, run }', input));
  }
  const { run, ...given } = parse(where, schema, input);
  const names = new Set<string>();
  const check = (
    part: string,
    entries: Record<string, unknown>,
    schemaOf: (value: unknown) => v.GenericSchema,
  ): Record<string, unknown> =>
    Object.fromEntries(
      Object.entries(entries).map(([name, value]) => {
        if (names.has(name))
          throw new ConfigError(`${where}: "${name}" is given in more than one of fixed, grid and random`);
        names.add(name);
        return [name, parse(`${where}, ${part}.${name}`, schemaOf(value), value)];
      }),
    );
  const fixed = check('fixed', given.fixed, () => json);
  const grid = check('grid', given.grid, () => values);
  const ranges = check('random.ranges', given.random.ranges, (range) =>
    Array.isArray(range) ? values : interval,
  );
  if (given.minimize !== undefined && given.maximize !== undefined) {
    throw new ConfigError(`${where}: give "minimize" or "maximize", not both`);
  }
  // Through JSON, so that a run gets just the config that is stored for it.
  const search = JSON.parse(
    JSON.stringify({ ...given, fixed, grid, random: { ...given.random, ranges } }),
  ) as Search;
  checkSize(where, search);
  return { search, run: typeof run === 'string' ? run : run.bind(input) };
}
