/** Gradient PPO against PPO, with the settings of Elelimy et al. 2025, or of their code where that differs. */
import { gradientPpo, ppo } from '../../agents/batch/factories.js';
import { grouped } from '../../core/text.js';
import { adam, type OptimizerConfig } from '../../models/optimizers.js';
import { makeEnvironment } from '../../tasks/environments/registry.js';
import { type Experiment, grid, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { higher, ratio } from '../verdict.js';
import { trainAndScore } from './common.js';

type Setting = { agent: 'ppo' | 'gradient-ppo'; body: string };

const BODIES = ['hopper', 'cheetah'];
const sizeOf = sized({
  tiny: { steps: 2048, episodes: 1, seeds: 1 },
  default: { steps: 102_400, episodes: 5, seeds: 5 },
  long: { steps: 573_440, episodes: 10, seeds: 5 },
  full: { steps: 5_000_000, episodes: 20, seeds: 30 },
});

const optimizer = (rate: number): OptimizerConfig => adam({ rate, epsilon: 1e-5, clip: 0.5 });
const shared = {
  activation: 'tanh',
  layerNorm: false,
  discount: 0.99,
  rollout: 2048,
  epochs: 4,
  // Table 4 has 0.8 for Gradient PPO.
  lambda: 0.95,
  entropy: 0,
} as const;

/** Of Gradient PPO, and of PPO. */
function returns(results: Results<Setting>, body: string): [Sample, Sample] {
  return [
    results.sample({ body, agent: 'gradient-ppo' }, 'return'),
    results.sample({ body, agent: 'ppo' }, 'return'),
  ];
}

const EARLY =
  "The paper compares 30 seeds after 5 million steps, on Gymnasium's bodies. This size has about a tenth of the steps or fewer, and our own bodies. PPO makes four times the updates from each rollout, and in trial runs of a million steps it was still ahead on the cheetah.";

export const gradientPpoExperiment: Experiment<Setting> = {
  name: 'gradient-ppo',
  paper: 'Elelimy et al. 2025',
  fullTime: 'about 8 hours',
  longTime: 'about 8 minutes',

  plan(size) {
    const { steps, seeds } = sizeOf(size);
    const settings = grid<Setting>({ body: BODIES, agent: ['ppo', 'gradient-ppo'] });
    return { settings, seeds, budget: `${BODIES.join(' and ')}, ${grouped(steps)} steps` };
  },

  async run({ agent, body }, context) {
    const settings = { ...shared, optimizer: optimizer(3e-4) };
    // PPO has 32 minibatches, where Table 3 has 8.
    const method =
      agent === 'ppo'
        ? ppo({ ...settings, batch: 64, criticOptimizer: optimizer(3e-4) })
        : gradientPpo({ ...settings, batch: 256, criticOptimizer: optimizer(3e-3) });
    // The tiny size runs without MuJoCo.
    const environment = await makeEnvironment(context.size === 'tiny' ? 'pendulum' : body);
    return trainAndScore(method, environment, sizeOf(context.size), context);
  },

  claims: () => [
    {
      claim: "On the hopper, Gradient PPO's return matches PPO's to within a factor of 1.25",
      source: 'Figure 1',
      paper: 'they perform similarly',
      test: (results) => ratio(...returns(results, 'hopper'), { above: 1 / 1.25, below: 1.25 }),
      note: EARLY,
    },
    {
      claim: 'On the cheetah, Gradient PPO has the higher return',
      source: 'Figure 1',
      paper: 'it clearly outperforms PPO',
      test: (results) => higher(...returns(results, 'cheetah')),
      note: EARLY,
    },
  ],
};
