import type { Experiment } from '../experiment.js';

export const experiments: Experiment[] = [];
