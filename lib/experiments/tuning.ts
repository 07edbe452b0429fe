/** Choosing settings, such as learning rates, on other seeds than those that are judged. */
import { groupBy } from '../core/groups.js';
import type { Results, Setting } from './results.js';

export interface Tuning<S extends Setting> {
  /** Each is run once for each of `seeds` seeds. */
  trials: S[];
  seeds: number;
  /** How many settings `choose` returns. */
  choices: number;
  choose(results: Results<S>): S[];
}

/** The part of a plan that says which settings are judged. */
export interface Tuned<S extends Setting> {
  /** Each of these, and of those that `tuning` chooses, is run once for each seed. */
  settings: S[];
  tuning?: Tuning<S>;
}

export interface Search<S extends Setting> {
  /** Candidates that differ in these options alone are rivals, and one of them is kept. */
  over: readonly (keyof S)[];
  metric: string;
  /** The lowest mean wins unless this is set. */
  maximize?: boolean;
  seeds: number;
}

function rivalsOf<S extends Setting>(candidates: S[], { over }: Search<S>): S[][] {
  const rest = (setting: S): string =>
    JSON.stringify(Object.entries(setting).filter(([key]) => !over.includes(key)));
  return [...groupBy(candidates, rest).values()];
}

/** Of each set of rivals, that with the fewest diverged runs, and among those the best mean. */
function best<S extends Setting>(rivals: S[][], search: Search<S>, results: Results<S>): S[] {
  const scored = (setting: S): { setting: S; diverged: number; cost: number } => {
    const sample = results.sample(setting, search.metric);
    const { mean } = sample.map((value) => value || 0);
    return { setting, diverged: sample.diverged, cost: search.maximize ? -mean : mean };
  };
  return rivals.map(
    (settings) => settings.map(scored).sort((a, b) => a.diverged - b.diverged || a.cost - b.cost)[0].setting,
  );
}

/** Where one run tries several candidates at once: the runs to make, and their results as if each had run apart. */
export interface Bundling<S extends Setting> {
  bundle(candidates: S[]): S[];
  unbundle(results: Results<S>): Results<S>;
}

/** Judges only the best of each set of rivals. A candidate without a rival needs no trial. */
export function tuned<S extends Setting>(
  candidates: S[],
  search: Search<S>,
  bundling?: Bundling<S>,
): Tuned<S> {
  const groups = rivalsOf(candidates, search);
  const settings = groups.filter(({ length }) => length === 1).flat();
  const rivals = groups.filter(({ length }) => length > 1);
  if (rivals.length === 0) return { settings };
  const tried = rivals.flat();
  const tuning: Tuning<S> = {
    trials: bundling?.bundle(tried) ?? tried,
    seeds: search.seeds,
    choices: rivals.length,
    choose: (results) => best(rivals, search, bundling?.unbundle(results) ?? results),
  };
  return { settings, tuning };
}
