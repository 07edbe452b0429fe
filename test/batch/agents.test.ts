import { expect, test } from 'vitest';
import {
  actorCritic,
  Agent,
  cartPole,
  ConfigError,
  dau,
  ddpg,
  DivergenceError,
  dqn,
  evaluate,
  gradientPpo,
  MemoryError,
  pendulum,
  ppo,
  sgd,
  train,
  type Environment,
} from '../../lib/index.js';
import { Random } from '../../lib/core/random.js';
import { agentChecks } from '../support/agent-checks.js';

const discrete = { observations: 3, actions: { count: 3 } };
const continuous = { observations: 3, actions: { low: [-2, 0], high: [2, 5] } };
const pictures = { observations: [14, 13, 2], actions: { count: 2 } };
const rollouts = { hidden: [8], rollout: 11, batch: 4, epochs: 2 };
const replay = { hidden: [8], warmUp: 5, batch: 4, capacity: 17 };
const sequences = { hidden: [8], sequence: 5, lookahead: 2, fresh: 2, replayed: 2, capacity: 23 };

agentChecks('PPO', ppo(rollouts), discrete);
agentChecks('PPO on pictures', ppo(rollouts), pictures);
agentChecks('Gradient PPO', gradientPpo({ ...rollouts, sequence: 3 }), continuous);
agentChecks('DQN', dqn(replay), discrete);
agentChecks('DDPG', ddpg(replay), continuous);
agentChecks('discrete DAU', dau(replay), discrete);
agentChecks('continuous DAU', dau(replay), continuous);
agentChecks('the actor-critic', actorCritic(sequences), continuous);
agentChecks('the ETD(n) actor-critic', actorCritic({ ...sequences, emphasis: 'etd' }), discrete);
agentChecks(
  'the X-ETD(n) actor-critic',
  actorCritic({ ...sequences, emphasis: 'xetd', monteCarlo: 0.1 }),
  discrete,
);

/** One step an episode: the best action depends on a cue far from zero, and the rewards are tiny. At best it pays 0. */
function aiming(actions: Environment['actions']): Environment {
  let cue = 0;
  return {
    observations: 1,
    actions,
    reset: (seed) => [1000 + 50 * (cue = new Random(seed).integer(3))],
    step: (action) => ({
      observation: [0],
      reward: -1e-3 * Math.abs((typeof action === 'number' ? action : action[0] - 11) - cue),
      terminated: true,
      truncated: false,
    }),
  };
}

const [choice, dial] = [{ count: 3 }, { low: [10], high: [14] }];
test.each([
  [ppo, dial, 6200],
  [gradientPpo, choice, 3100],
  [actorCritic, choice, 1500],
  [dqn, choice, 1500],
  [ddpg, dial, 2500],
  [dau, choice, 1500],
  [dau, dial, 3000],
])('the defaults of %o learn a task of odd scales with actions %o', async (method, actions, steps) => {
  const environment = aiming(actions);
  const agent = new Agent({ method: method(), environment, seed: 1 });
  await train(agent, environment, { steps });
  // The best constant action earns −6.7e-4.
  expect((await evaluate(agent, environment)).meanReturn).toBeGreaterThan(-2e-4);
});

test('a method that does not fit is refused when built', () => {
  expect(() => new Agent({ method: dqn(), environment: pendulum() })).toThrow(/needs discrete actions/);
  expect(() => new Agent({ method: ddpg(), environment: cartPole() })).toThrow(/needs continuous actions/);
  for (const settings of [
    { capacity: 5 },
    { lookahead: 21 },
    { hidden: [] },
    { auxiliary: [], emphasis: 'etd' as const },
  ]) {
    expect(() => new Agent({ method: actorCritic(settings), environment: discrete })).toThrow(ConfigError);
  }
  const huge = { observations: 1e6, actions: { count: 2 } };
  expect(() => new Agent({ method: dqn({ capacity: 1e7 }), environment: huge })).toThrow(MemoryError);
  expect(() => ppo({ epoch: 3 } as never)).toThrow(/"epochs"/);
});

test('divergence is an error', async () => {
  const agent = new Agent({
    method: dqn({ ...replay, optimizer: sgd({ rate: 1e12 }) }),
    environment: cartPole(),
  });
  await expect(train(agent, cartPole(), { steps: 100 })).rejects.toThrow(DivergenceError);
});
