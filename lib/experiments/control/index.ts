import type { Experiment } from '../experiment.js';
import { emphaticActorCritic } from './emphatic-actor-critic.js';
import { gradientPpoExperiment } from './gradient-ppo.js';
import { qrcGames } from './qrc-games.js';
import { recurrentControl } from './recurrent-control.js';
import { timeDiscretisation } from './time-discretisation.js';
import { worldModelExperiment } from './world-model.js';

export const experiments: Experiment[] = [
  qrcGames,
  recurrentControl,
  gradientPpoExperiment,
  timeDiscretisation,
  emphaticActorCritic,
  worldModelExperiment,
];
