import { experiments as batchControl } from './batch-control/index.js';
import type { Experiment } from './experiment.js';
import { experiments as gvfn } from './gvfn/index.js';
import { experiments as streamingControl } from './streaming-control/index.js';
import { experiments as supervised } from './supervised/index.js';
import { experiments as value } from './value/index.js';

/** Every experiment, by name. */
export const experiments: Record<string, Experiment> = Object.fromEntries(
  [...supervised, ...value, ...gvfn, ...streamingControl, ...batchControl].map((entry) => [
    entry.name,
    entry,
  ]),
);
