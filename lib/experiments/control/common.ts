/** What the control experiments share. */
import { Agent } from '../../agents/agent.js';
import type { MethodConfig } from '../../agents/method.js';
import { evaluate, train } from '../../agents/training.js';
import { mean } from '../../core/statistics.js';
import type { Environment } from '../../tasks/environments/environment.js';
import type { RunContext } from '../experiment.js';
import type { Metrics } from '../results.js';

/** A short run takes the first few. */
export const GAMES = ['breakout', 'space-invaders', 'asterix', 'seaquest', 'freeway'];

const CURVE_POINTS = 50;

/**
 * Trains a new agent, records its curve, and returns the mean `return` of its policy over `episodes`. Without those, it is
 * the mean of the training episodes that ended in the last tenth of the steps.
 */
export async function trainAndScore(
  method: MethodConfig,
  environment: Environment,
  { steps, episodes }: { steps: number; episodes?: number },
  { seed, record }: Pick<RunContext, 'seed' | 'record'>,
): Promise<Metrics> {
  const agent = new Agent({ method, environment, seed });
  try {
    const stretch = Math.ceil(steps / CURVE_POINTS);
    let recent: number[] = [];
    const last: number[] = [];
    await train(agent, environment, {
      steps,
      onEpisode(episode) {
        recent.push(episode.return);
        if (episode.step > 0.9 * steps) last.push(episode.return);
      },
      onStep(step) {
        if (step % stretch !== 0 || recent.length === 0) return;
        record(step, { return: mean(recent) });
        recent = [];
      },
    });
    if (episodes === undefined)
      return { return: last.length > 0 ? mean(last) : (agent.history.recentReturn ?? 0) };
    return { return: (await evaluate(agent, environment, { episodes, seed })).meanReturn };
  } finally {
    agent.dispose();
    environment.dispose?.();
  }
}
