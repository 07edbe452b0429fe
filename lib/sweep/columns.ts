/** Configs as columns of a table. */
import type { Json, RunConfig } from './types.js';

export type Cell = string | number | boolean;

function cellsOf(name: string, value: Json): [string, Cell][] {
  if (typeof value !== 'object') return [[name, value]];
  if (value === null || Array.isArray(value)) return [[name, JSON.stringify(value)]];
  return Object.entries(value).flatMap(([key, inner]) => cellsOf(`${name}.${key}`, inner));
}

/** An object inside a config, such as an optimizer, becomes `optimizer.kind`, `optimizer.rate` and so on. */
export function flatten(config: RunConfig): Map<string, Cell> {
  return new Map(Object.entries(config).flatMap(([name, value]) => cellsOf(name, value)));
}

/** Every name that occurs, in the order of first appearance. */
export function namesIn<Item>(items: Iterable<Item>, namesOf: (item: Item) => Iterable<string>): string[] {
  const names = new Set<string>();
  for (const item of items) for (const name of namesOf(item)) names.add(name);
  return [...names];
}

/** The columns in which the configs differ. */
export function varying(configs: RunConfig[]): string[] {
  const rows = configs.map(flatten);
  return namesIn(rows, (row) => row.keys()).filter((name) =>
    rows.some((row) => row.get(name) !== rows[0].get(name)),
  );
}
