/** DAU against DDPG as the time step shrinks (Tallec 2019, section 8.5), for the same physical time. */
import type { MethodConfig } from '../../agents/method.js';
import { dau, ddpg } from '../../agents/batch/factories.js';
import { grouped } from '../../core/text.js';
import { rmsprop, type OptimizerConfig } from '../../models/optimizers.js';
import { cartPole } from '../../tasks/environments/cart-pole.js';
import { pendulum } from '../../tasks/environments/pendulum.js';
import { type Experiment, grid, OUR_CHECK, type Size, sized, type Statement } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { all, higher, meanOf } from '../verdict.js';
import { trainAndScore } from './common.js';

type Task = 'cart-pole' | 'pendulum';
type Setting = { task: Task; agent: 'DAU' | 'DDPG'; timeStep: number };

const [COARSE, FINE] = [0.01, 0.001];
const sizeOf = sized({
  tiny: { seconds: 0.2, episodeSeconds: 0.1, hidden: [8], batch: 8, updateEvery: 10, episodes: 1, seeds: 1 },
  default: {
    seconds: 500,
    episodeSeconds: 10,
    hidden: [32, 32],
    batch: 64,
    updateEvery: 10,
    episodes: 10,
    seeds: 5,
  },
  long: {
    seconds: 2400,
    episodeSeconds: 10,
    hidden: [32, 32],
    batch: 64,
    updateEvery: 10,
    episodes: 20,
    seeds: 5,
  },
  full: {
    seconds: 10_000,
    episodeSeconds: 10,
    hidden: [256, 256],
    batch: 256,
    updateEvery: 50,
    episodes: 20,
    seeds: 5,
  },
});
/** `learned` lies between what chance earns and what a good policy does. */
const TASKS = { 'cart-pole': { make: cartPole, learned: 250 }, pendulum: { make: pendulum, learned: -600 } };
/** For one second (appendix A.2). */
const [DISCOUNT, CRITIC_RATE, POLICY_RATE] = [0.8, 0.1, 0.02];

function methodOf({ agent, timeStep }: Setting, size: Size): MethodConfig {
  const { seconds, hidden, batch, updateEvery } = sizeOf(size);
  const shared = {
    hidden,
    batch,
    updateEvery,
    capacity: 1e6,
    warmUp: Math.round(Math.min(10, seconds / 2) / timeStep),
  };
  if (agent === 'DAU') {
    const scaled = (rate: number): OptimizerConfig => rmsprop({ rate, decay: 1 - timeStep });
    return dau({
      ...shared,
      discountPerSecond: DISCOUNT,
      optimizer: scaled(POLICY_RATE),
      criticOptimizer: scaled(CRITIC_RATE),
    });
  }
  // The better of the thesis's two baselines: only the discount follows the time step.
  const fixed = (rate: number): OptimizerConfig => rmsprop({ rate: rate * COARSE, decay: 1 - COARSE });
  // The thesis runs the pendulum without a target network, but on 256 environments at once. On one, DDPG needs it.
  const baseline = { ...shared, discount: DISCOUNT ** timeStep, targetRate: 0.1 };
  return ddpg({ ...baseline, optimizer: fixed(POLICY_RATE), criticOptimizer: fixed(CRITIC_RATE) });
}

/** At the coarse step, and at the fine one. */
function returns(results: Results<Setting>, task: Task, agent: Setting['agent']): Sample[] {
  return [COARSE, FINE].map((timeStep) => results.sample({ task, agent, timeStep }, 'return'));
}

function learns(agent: Setting['agent'], task: Task): Pick<Statement<Setting>, 'claim' | 'test'> {
  const above = TASKS[task].learned;
  return {
    claim: `${agent} learns the ${task} (a return above ${above}) at both time steps`,
    test(results) {
      const [coarse, fine] = returns(results, task, agent).map((sample) => meanOf(sample, { above }));
      return all({ [`${COARSE} s`]: coarse, [`${FINE} s`]: fine });
    },
  };
}

export const timeDiscretisation: Experiment<Setting> = {
  name: 'time-discretisation',
  paper: 'Tallec 2019',
  fullTime: 'about 10 hours',
  longTime: 'about 10 minutes',

  plan(size) {
    const { seconds, hidden, seeds } = sizeOf(size);
    return {
      settings: [
        ...grid<Setting>({ task: ['pendulum'], agent: ['DAU', 'DDPG'], timeStep: [COARSE, FINE] }),
        ...grid<Setting>({ task: ['cart-pole'], agent: ['DAU'], timeStep: [COARSE, FINE] }),
      ],
      seeds,
      budget: `${hidden.join('×')} units, ${grouped(seconds)} s of physical time`,
    };
  },

  run(setting, context) {
    const { task, timeStep } = setting;
    const { seconds, episodeSeconds, episodes } = sizeOf(context.size);
    const environment = TASKS[task].make({ timeStep, maxSteps: Math.round(episodeSeconds / timeStep) });
    // Curves are drawn against physical time, in milliseconds.
    const record: typeof context.record = (step, values) =>
      context.record(Math.round(1000 * step * timeStep), values);
    const budget = { steps: Math.round(seconds / timeStep), episodes };
    return trainAndScore(methodOf(setting, context.size), environment, budget, { ...context, record });
  },

  claims: () => [
    { ...learns('DAU', 'pendulum'), source: 'Figure 8.2', paper: 'it is robust to the time step' },
    {
      claim: "On the pendulum, the time step changes DDPG's return more than DAU's",
      source: 'Figure 8.2',
      paper: "DDPG's performance varies with the time step",
      test(results) {
        const [baseline, invariant] = (['DDPG', 'DAU'] as const).map((agent) => {
          const [coarse, fine] = returns(results, 'pendulum', agent);
          return fine.map((value, seed) => Math.abs(value - coarse.values[seed]));
        });
        return higher(baseline, invariant);
      },
      note: 'With a target network DDPG learns at both steps, and only an odd run falls behind.',
    },
    {
      ...learns('DDPG', 'pendulum'),
      source: OUR_CHECK,
      paper: 'its DDPG has no target network here',
      note: 'Runs differ widely in when they learn to swing up.',
    },
    {
      ...learns('DAU', 'cart-pole'),
      source: OUR_CHECK,
      paper: 'noise dominates on the cart-pole',
      note: 'It needs more physical time at the fine step: after 3,000 s, five runs had a mean of 316. In short runs the values overshot the largest possible return, and learning rates from 0.1 to 3 times these did not mend that.',
    },
  ],
};
