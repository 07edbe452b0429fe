/** What the supervised experiments share in judging their claims. */
import type { Claim, Estimate, Results, Setting, Size } from '../experiment.js';

/** The metric at the matching setting where it is lowest, such as at the best of several step sizes. */
export function lowest<S extends Setting>(results: Results<S>, match: Partial<S>, metric: string): Estimate {
  return results.where(match).best(metric).estimate(metric);
}

/** Whether a's whole interval lies below b's, or b never finished where a always did. */
export function beats(a: Estimate, b: Estimate): boolean {
  return a.clearlyBelow(b) || (a.diverged === 0 && b.values.length === 0);
}

/** Whether every run finished, with a mean below `bound`. */
export function under(estimate: Estimate, bound: number): boolean {
  return estimate.diverged === 0 && estimate.mean < bound;
}

/** Keeps a claim's `note`, which explains a failure at the default size, only where it fails below the full size. */
export function explained(size: Size, claims: Claim[]): Claim[] {
  return claims.map(({ note, ...claim }) => (claim.holds || size === 'full' ? claim : { ...claim, note }));
}
