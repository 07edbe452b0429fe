/** Emphatic weights on the auxiliary heads of a V-trace actor-critic (Jiang et al. 2022), on the grid games. */
import { actorCritic } from '../../agents/batch/factories.js';
import { grouped } from '../../core/text.js';
import { makeEnvironment } from '../../tasks/environments/registry.js';
import { Estimate, grid } from '../experiment.js';
import { GAMES, overlap, trainAndScore, type ControlExperiment } from './common.js';

type Setting = { emphasis: 'none' | 'etd' | 'xetd'; game: string };

const SIZES = {
  tiny: { games: GAMES.slice(0, 1), steps: 200, episodes: 2, seeds: 1 },
  default: { games: GAMES.slice(0, 3), steps: 50_000, episodes: 30, seeds: 3 },
  long: { games: GAMES, steps: 300_000, episodes: 50, seeds: 4 },
  full: { games: GAMES, steps: 5_000_000, episodes: 100, seeds: 10 },
};

export const emphaticActorCritic: ControlExperiment<Setting> = {
  name: 'emphatic-actor-critic',
  paper: 'Jiang et al. 2022',
  fullTime: 'about 12 hours',
  longTime: 'about 15 minutes',

  plan(size) {
    const { games, steps, seeds } = SIZES[size];
    const settings = grid<Setting>({ game: games, emphasis: ['none', 'etd', 'xetd'] });
    return { settings, seeds, budget: `${games.join(', ')}; ${grouped(steps)} steps` };
  },

  async run({ emphasis, game }, context) {
    // The paper's discounts and share of replay, with a third of its batch.
    const method = actorCritic({
      emphasis,
      hidden: [64],
      entropy: 0.01,
      discount: 0.99,
      auxiliary: [0.988, 0.985],
      fresh: 2,
      replayed: 2,
    });
    return trainAndScore(method, await makeEnvironment(game), SIZES[context.size], context);
  },

  judge(results, size) {
    // Games differ in scale, so each run counts as a share of the mean of all runs of its game.
    const [baseline, followOn, expected] = (['none', 'etd', 'xetd'] as const).map((emphasis) => {
      const runs = results.where({ emphasis });
      const shares = SIZES[size].games.flatMap((game) => {
        const unit = results.where({ game }).estimate('return').mean || 1;
        return runs
          .where({ game })
          .estimate('return')
          .values.map((value) => value / unit);
      });
      return new Estimate(shares, runs.estimate('return').diverged);
    });
    return [
      {
        claim: 'X-ETD(n) weighting beats the unweighted baseline',
        paper:
          'on Atari, a mean score of 2122% against 1879% (median 503% against 525%); better in 97 of 171 pairs of runs',
        measured: `share of each game's mean score: ${expected} against ${baseline}; ETD(n) ${followOn}`,
        holds: expected.diverged === 0 && baseline.clearlyBelow(expected),
        note: overlap(expected, baseline)
          ? 'The intervals overlap, so this size is too short to decide. The paper needed 171 pairs of runs of 200 million frames to reach p = 0.046.'
          : undefined,
      },
    ];
  },
};
