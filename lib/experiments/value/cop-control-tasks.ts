/** The COP rules on two control tasks under fixed random policies, with aggregated states. */
import { Random } from '../../core/random.js';
import { mean } from '../../core/statistics.js';
import { grouped } from '../../core/text.js';
import { sgd } from '../../models/optimizers.js';
import { acrobot, cartPole, type Environment } from '../../tasks/environments/index.js';
import { list } from '../../tasks/prediction/mdps.js';
import { stateAggregation } from '../../value/features.js';
import { FiniteMdp } from '../../value/mdp/finite-mdp.js';
import { linear } from '../../value/models/configs.js';
import { ValueLearner } from '../../value/value-learner.js';
import { type Experiment, sized } from '../experiment.js';
import { weightedSquare } from './common.js';
import {
  comparison,
  type Contender,
  contenders,
  PAPER,
  rateOf,
  ruleOf,
  tunedContenders,
} from './cop-comparison.js';

const STATES = 100;
const DISCOUNT = 0.99;
const sizeOf = sized({
  tiny: { steps: 100, seeds: 1 },
  default: { steps: 400_000, seeds: 8 },
  full: { steps: 1_000_000, seeds: 10 },
});
const UNLIMITED = { maxSteps: 2 ** 30 };

interface Task {
  create(): Environment;
  /** The behaviour is uniform. */
  target: number[];
  /** The two numbers that are aggregated, each scaled to about −1 to 1. */
  place(observation: ArrayLike<number>): number[];
  /** Random actions seldom end the acrobot's task, whose own rewards would give every state a value of −100. */
  reward(observation: ArrayLike<number>): number;
}

const TASKS: Record<string, Task> = {
  acrobot: {
    create: () => acrobot(UNLIMITED),
    target: [1 / 6, 1 / 3, 1 / 2],
    place: (x) => [Math.atan2(x[1], x[0]) / 2, Math.atan2(x[3], x[2]) / Math.PI],
    // The height of the tip.
    reward: (x) => -x[0] - (x[0] * x[2] - x[1] * x[3]),
  },
  'cart-pole': {
    create: () => cartPole(UNLIMITED),
    target: [0.4, 0.6],
    place: (x) => [x[2] / 0.21, x[3] / 2],
    reward: () => 1,
  },
};

/** An episode's end is a move to the next one's first state, with a discount of 0. */
interface Stream {
  states: Uint8Array;
  rewards: Float32Array;
  ended: Uint8Array;
  ratios: Float32Array;
}

function simulate(task: Task, policy: number[], steps: number, random: Random): Stream {
  const environment = task.create();
  const cells = stateAggregation({ low: [-1, -1], high: [1, 1], bins: 10 });
  const [states, ended] = [new Uint8Array(steps + 1), new Uint8Array(steps)];
  const [rewards, ratios] = [new Float32Array(steps), new Float32Array(steps)];
  [states[0]] = cells.encode(task.place(environment.reset(random.bits())));
  for (let t = 0; t < steps; t++) {
    const action = random.categorical(policy);
    const { observation, terminated } = environment.step(action);
    [states[t + 1]] = cells.encode(task.place(terminated ? environment.reset(random.bits()) : observation));
    rewards[t] = task.reward(observation);
    ended[t] = Number(terminated);
    ratios[t] = task.target[action] / policy[action];
  }
  return { states, rewards, ended, ratios };
}

/** With aggregated states, TD's fixed point is the value of the chain of the moves that were seen. */
function fixedPointOf({ states, rewards, ended }: Stream): { weighting: number[]; values: number[] } {
  const moves = list(STATES, (): { next: number; reward: number; discount: number }[] => []);
  rewards.forEach((reward, t) =>
    moves[states[t]].push({ next: states[t + 1], reward, discount: ended[t] ? 0 : DISCOUNT }),
  );
  const outcomes = moves.map((seen) => [
    seen.length > 0
      ? seen.map((move) => ({ ...move, probability: 1 / seen.length }))
      : [{ next: 0, discount: 0 }],
  ]);
  const ones = list(STATES, () => [1]);
  return {
    weighting: moves.map((seen) => seen.length / rewards.length),
    values: new FiniteMdp({ outcomes, discount: DISCOUNT, features: ones, target: ones }).values(),
  };
}

type Trial = ReturnType<typeof fixedPointOf> & { stream: Stream };
/** Every rule sees the same streams, and simulating them costs more than learning from them. */
const trials = new Map<string, Trial>();

function trialOf(problem: string, seed: number, steps: number): Trial {
  const key = `${problem} ${seed} ${steps}`;
  const [task, random] = [TASKS[problem], new Random(seed, problem)];
  const uniform = task.target.map(() => 1 / task.target.length);
  const trial = trials.get(key) ?? {
    stream: simulate(task, uniform, steps, random),
    ...fixedPointOf(simulate(task, task.target, steps, random)),
  };
  trials.set(key, trial);
  return trial;
}

const NOTES: Record<string, string> = {
  'cart-pole': 'COP-TD is ahead of ETD after 400,000 steps, and level with it after a million.',
  acrobot:
    'COP-TD and ETD follow nearly the same learning curve here, also with the reward shifted to shorten the first descent. The states aggregate only the two angles, so no weighting of them can correct the velocities. The paper does not give its aggregation.',
};

export const copControlTasks: Experiment<Contender> = {
  name: 'cop-control-tasks',
  paper: PAPER,
  fullTime: 'about 5 minutes',
  plan: (size) => ({
    ...tunedContenders(contenders(Object.keys(TASKS), size), 1),
    seeds: sizeOf(size).seeds,
    budget: `${grouped(sizeOf(size).steps)} steps, with ${STATES} aggregated states`,
  }),
  run(contender, { seed, size, record }) {
    const { steps } = sizeOf(size);
    const { stream, weighting, values } = trialOf(contender.problem, seed, steps);
    const { states, rewards, ended, ratios } = stream;
    const model = linear({ features: STATES, sparse: true });
    const learner = new ValueLearner({
      model,
      rule: ruleOf(contender, STATES),
      optimizer: sgd({ rate: rateOf(contender) }),
    });
    const errors: number[] = [];
    learner.start([states[0]], { state: states[0] });
    for (let t = 0; t < steps; t++) {
      const [state, discount] = [states[t + 1], ended[t] ? 0 : DISCOUNT];
      learner.step({ observation: [state], reward: rewards[t], discount, ratio: ratios[t], state });
      if ((t + 1) % (steps / 50) !== 0) continue;
      errors.push(weightedSquare(weighting, learner.parameters().weight, values));
      record(t + 1, { error: errors[errors.length - 1] });
    }
    learner.dispose();
    return { error: mean(errors.slice(25)) };
  },
  claims: () => Object.keys(TASKS).map((problem) => comparison(problem, NOTES[problem])),
};
