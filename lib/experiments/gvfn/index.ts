import type { Experiment } from '../experiment.js';
import { compassWorld } from './compass-world.js';
import { ringWorld } from './ring-world.js';
import { gvfnSeries } from './series.js';

export const experiments: Experiment[] = [gvfnSeries, compassWorld, ringWorld];
