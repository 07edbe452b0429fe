import type { Experiment } from '../experiment.js';
import { qrcGames } from './qrc-games.js';
import { recurrentControl } from './recurrent-control.js';

export const experiments: Experiment[] = [qrcGames, recurrentControl];
