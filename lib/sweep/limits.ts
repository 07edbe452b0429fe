import { whole } from '../core/options.js';

export const MOST_RUNS = 1_000_000;

/** How often a run is started when its thread dies under it. */
export const ATTEMPTS = 3;

export const threadCount = whole(1, 1024);
