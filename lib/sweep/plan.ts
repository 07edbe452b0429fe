/** Expands a search into its runs. Ids and random draws are part of the results' format: they must never change. */
import { createHash } from 'node:crypto';
import { combinations } from '../core/combinations.js';
import { clamp } from '../core/numbers.js';
import { Random } from '../core/random.js';
import type { Range, Search } from './definition.js';
import type { Job } from './execute.js';
import type { Json, RunConfig } from './types.js';

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}

/** JSON with sorted keys, so that equal data has equal text. */
export function canonical(value: Json): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  const entries = Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`);
  return `{${entries.join()}}`;
}

function draw(range: Range, random: Random): Json {
  if (Array.isArray(range)) return range[random.integer(range.length)];
  const { low, high, log, whole } = range;
  const end = whole ? high + 1 : high;
  const value = log ? Math.exp(random.uniform(Math.log(low), Math.log(end))) : random.uniform(low, end);
  // Six digits are readable, and hide the last bit of exp, which may differ between machines.
  return clamp(whole ? Math.floor(value) : Number(value.toPrecision(6)), low, high);
}

/** Each name has its own stream of draws, so that more samples keep the earlier ones. */
function samplesOf({ samples, seed, ranges }: Search['random']): RunConfig[] {
  const streams = Object.entries(ranges).map(([name, range]) => ({
    name,
    range,
    random: new Random(seed, name),
  }));
  return Array.from({ length: samples }, () =>
    Object.fromEntries(streams.map(({ name, range, random }) => [name, draw(range, random)])),
  );
}

/** The runs in order: every setting with the first seed, then with the second, so that a sweep cut short is even. */
export class Plan implements Iterable<Job> {
  readonly settings: RunConfig[];
  readonly seeds: number[];

  constructor({ fixed, grid, random, seeds }: Search) {
    const points = combinations(grid);
    const all = samplesOf(random).flatMap((sample) =>
      points.map((point) => ({ ...fixed, ...point, ...sample })),
    );
    this.settings = [...new Map(all.map((config) => [canonical(config), config])).values()];
    this.seeds = Array.isArray(seeds) ? [...new Set(seeds)] : Array.from({ length: seeds }, (_, i) => i + 1);
  }

  get size(): number {
    return this.settings.length * this.seeds.length;
  }

  job(index: number): Job {
    const config = this.settings[index % this.settings.length];
    const seed = this.seeds[Math.floor(index / this.settings.length)];
    return { id: digest(canonical({ config, seed })), config, seed };
  }

  *[Symbol.iterator](): Iterator<Job> {
    for (let index = 0; index < this.size; index++) yield this.job(index);
  }
}
