import { experiments as control } from './control/index.js';
import type { Experiment } from './experiment.js';
import { experiments as gvfn } from './gvfn/index.js';
import { experiments as supervised } from './supervised/index.js';
import { experiments as value } from './value/index.js';

/** Every experiment, by name. */
export const experiments: Record<string, Experiment> = Object.fromEntries(
  [...supervised, ...value, ...gvfn, ...control].map((entry) => [entry.name, entry]),
);
