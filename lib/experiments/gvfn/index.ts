import type { Experiment } from '../experiment.js';
import { compassWorld } from './compass-world.js';
import { ringWorld } from './ring-world.js';

export const experiments: Experiment[] = [compassWorld, ringWorld];
