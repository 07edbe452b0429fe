import type { Experiment } from '../experiment.js';
import { artbpLanguage } from './artbp-language.js';
import { chrono } from './chrono.js';
import { columnarAlignment } from './columnar-alignment.js';
import { copyCurriculum } from './copy-curriculum.js';
import { fppSequences } from './fpp-sequences.js';
import { cycleWorldExperiment, stochasticWorldExperiment } from './fpp-worlds.js';
import { influenceBalancing } from './influence-balancing.js';
import { snapBias } from './snap-bias.js';
import { snapLanguage } from './snap-language.js';
import { tarnnExperiment } from './tarnn.js';
import { timeWarping } from './time-warping.js';
import { anbnExperiment, distantBracketsExperiment } from './truncation-bias.js';
import { uoroVariance } from './uoro-variance.js';

export const experiments: Experiment[] = [
  influenceBalancing,
  anbnExperiment,
  distantBracketsExperiment,
  uoroVariance,
  copyCurriculum,
  snapBias,
  snapLanguage,
  artbpLanguage,
  columnarAlignment,
  cycleWorldExperiment,
  stochasticWorldExperiment,
  fppSequences,
  timeWarping,
  chrono,
  tarnnExperiment,
];
