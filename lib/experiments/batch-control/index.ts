import type { Experiment } from '../experiment.js';
import { emphaticActorCritic } from './emphatic-actor-critic.js';
import { gradientPpoExperiment } from './gradient-ppo.js';
import { timeDiscretisation } from './time-discretisation.js';
import { worldModelExperiment } from './world-model.js';

export const experiments: Experiment[] = [
  gradientPpoExperiment,
  timeDiscretisation,
  emphaticActorCritic,
  worldModelExperiment,
];
