/** QRC(λ) with the paper's network on Breakout, the environment included. The target is 333 µs a step. */
import { Agent, breakout, qrc, type StepResult } from 'tracegrad';
import type { Session, Workload } from '../workload.js';

/** A 3×3 convolution of 4 channels to 16, then 128 units and 3 actions. */
const WEIGHTS = 16 * (4 * 9 + 1) + 128 * (8 * 8 * 16 + 1) + 3 * (128 + 1);
const TEST_EPISODES = 50;

function start(): Session {
  const environment = breakout();
  const agent = new Agent({ method: qrc(), environment, seed: 1 });
  let episode = 0;
  let observation = environment.reset(episode);
  return {
    run(steps) {
      for (let step = 0; step < steps; step++) {
        const result = environment.step(agent.act(observation));
        agent.observe(result);
        observation =
          result.terminated || result.truncated ? environment.reset(++episode) : result.observation;
      }
    },
    /** Falls as the policy's score rises. */
    error() {
      const [game, policy] = [breakout(), agent.policy()];
      let score = 0;
      for (let seed = 1; seed <= TEST_EPISODES; seed++) {
        policy.reset();
        let result: StepResult = {
          observation: game.reset(-seed),
          reward: 0,
          terminated: false,
          truncated: false,
        };
        for (; !result.terminated && !result.truncated; score += result.reward)
          result = game.step(policy.act(result.observation));
      }
      policy.dispose();
      return 1 / (1 + score / TEST_EPISODES);
    },
    dispose: () => agent.dispose(),
  };
}

export const workloads: Workload[] = [
  // Three forward and three backward passes, and two networks that each update a trace and their weights.
  { name: 'qrc-breakout', steps: 10_000, needs: { operations: 29 * WEIGHTS, bytes: 4 * 4 * WEIGHTS }, start },
];
