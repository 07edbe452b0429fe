import type { Experiment } from '../experiment.js';
import { baird } from './baird.js';
import { collision } from './collision.js';
import { copChain } from './cop-chain.js';
import { copControlTasks } from './cop-control-tasks.js';
import { copRandomMdp } from './cop-random-mdp.js';
import { expectedEmphasis } from './expected-emphasis.js';
import { spanIndependence } from './span-independence.js';
import { spiral } from './spiral.js';
import { boyan, randomWalk } from './step-sizes.js';
import { theta2Theta } from './theta-2theta.js';
import { traceConditioning } from './trace-conditioning.js';

export const experiments: Experiment[] = [
  baird,
  theta2Theta,
  spiral,
  randomWalk,
  boyan,
  spanIndependence,
  expectedEmphasis,
  copChain,
  copRandomMdp,
  copControlTasks,
  collision,
  traceConditioning,
];
