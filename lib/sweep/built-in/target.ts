/** What the built-in runs share. */
import { ConfigError } from '../../core/errors.js';
import type { Search } from '../definition.js';
import type { RunFunction } from '../execute.js';
import type { Json, RunConfig, SweepContext } from '../types.js';

export interface Target {
  required: string[];
  /** Throws a ConfigError for a name in the search that no run could use. */
  prepare: (search: Search, folder: string) => { run: RunFunction; files: string[] };
}

export const CURVE_POINTS = 100;
const MILLISECONDS_BETWEEN_CHECKPOINTS = 30_000;

/** `checkpoint` for a loop to call often: it does nothing, and returns no promise, until one is due. */
export function checkpointWhenDue({
  checkpoint,
}: SweepContext): (...saved: Parameters<typeof checkpoint>) => unknown {
  let savedAt = Date.now();
  return (...saved) =>
    Date.now() - savedAt >= MILLISECONDS_BETWEEN_CHECKPOINTS &&
    checkpoint(...saved).then(() => (savedAt = Date.now()));
}

/** What the search lists for `name`; for an interval, its lower end. */
export function valuesGiven({ fixed, grid, random }: Search, name: string): Json[] {
  if (Object.hasOwn(fixed, name)) return [fixed[name]];
  if (Object.hasOwn(grid, name)) return grid[name];
  const range = random.ranges[name] ?? [];
  return Array.isArray(range) ? range : [range.low];
}

/** It has every name of the search, so checking it finds a misspelt one before any run. */
export function firstSetting(search: Search): RunConfig {
  const names = [search.fixed, search.grid, search.random.ranges].flatMap(Object.keys);
  return Object.fromEntries(names.map((name) => [name, valuesGiven(search, name)[0]]));
}

function withValue(whole: Json | undefined, [key, ...rest]: string[], value: Json, name: string): Json {
  if (key === undefined) return value;
  if (whole !== undefined && (typeof whole !== 'object' || whole === null || Array.isArray(whole))) {
    throw new ConfigError(`Cannot set "${name}" inside ${JSON.stringify(whole)}, which is not an object.`);
  }
  const inner = whole && Object.hasOwn(whole, key) ? whole[key] : undefined;
  return { ...whole, [key]: withValue(inner, rest, value, name) };
}

/** A name with dots, such as `optimizer.rate`, sets an option inside another. */
export function nested(config: RunConfig): RunConfig {
  return Object.entries(config)
    .sort(([a], [b]) => a.split('.').length - b.split('.').length)
    .reduce<Json>((whole, [name, value]) => withValue(whole, name.split('.'), value, name), {}) as RunConfig;
}
