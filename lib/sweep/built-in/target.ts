/** What the built-in runs share. */
import { ConfigError } from '../../core/errors.js';
import type { Search } from '../definition.js';
import type { RunFunction } from '../execute.js';
import type { Json, RunConfig } from '../types.js';

export interface Target {
  required: string[];
  /** Throws a ConfigError for a name in the search that no run could use. */
  prepare: (search: Search, folder: string) => { run: RunFunction; files: string[] };
}

export const CURVE_POINTS = 100;
export const MILLISECONDS_BETWEEN_CHECKPOINTS = 30_000;

/** What the search lists for `name`; for an interval, its lower end. */
export function valuesGiven({ fixed, grid, random }: Search, name: string): Json[] {
  if (Object.hasOwn(fixed, name)) return [fixed[name]];
  if (Object.hasOwn(grid, name)) return grid[name];
  const range = random.ranges[name] ?? [];
  return Array.isArray(range) ? range : [range.low];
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
