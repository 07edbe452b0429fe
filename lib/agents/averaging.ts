/** A policy acts with averaged weights, which do not jitter as those that are learning do. */

/** The share of new weights in their average, after `earlier` others. The average spans about the last tenth. */
export function averagingShare(earlier: number): number {
  return 10 / (10 + earlier);
}
