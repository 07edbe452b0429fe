/** Emphatic weights on the auxiliary heads of a V-trace actor-critic (Jiang et al. 2022), on the grid games. */
import { actorCritic } from '../../agents/batch/factories.js';
import { mean } from '../../core/statistics.js';
import { grouped } from '../../core/text.js';
import { makeEnvironment } from '../../tasks/environments/registry.js';
import { type Experiment, grid, OUR_CHECK, sized } from '../experiment.js';
import { type Results, Sample } from '../results.js';
import { difference, higher } from '../verdict.js';
import { GAMES, trainAndScore } from './common.js';

type Setting = { emphasis: 'none' | 'xetd'; game: string };

const sizeOf = sized({
  tiny: { games: GAMES.slice(0, 1), steps: 200, episodes: 2, seeds: 1 },
  default: { games: GAMES.slice(0, 3), steps: 50_000, episodes: 100, seeds: 6 },
  long: { games: GAMES.slice(0, 3), steps: 120_000, episodes: 100, seeds: 12 },
  full: { games: GAMES, steps: 5_000_000, episodes: 100, seeds: 10 },
});

/**
 * With X-ETD(n), and without. Games differ in scale, so a run counts as a share of the mean of all runs of its game,
 * and a seed as the mean of its shares.
 */
function shares(results: Results<Setting>, games: string[]): [Sample, Sample] {
  const byGame = games.map((game) => {
    const pair = (['xetd', 'none'] as const).map((emphasis) => results.sample({ game, emphasis }, 'return'));
    const unit = mean(pair.map((sample) => sample.mean)) || 1;
    return pair.map(({ values }) => values.map((value) => value / unit));
  });
  const side = (i: number): Sample =>
    new Sample(byGame[0][i].map((_, seed) => mean(byGame.map((pair) => pair[i][seed]))));
  return [side(0), side(1)];
}

export const emphaticActorCritic: Experiment<Setting> = {
  name: 'emphatic-actor-critic',
  paper: 'Jiang et al. 2022',
  fullTime: 'about 7 hours',
  longTime: 'about 8 minutes',

  plan(size) {
    const { games, steps, seeds } = sizeOf(size);
    const settings = grid<Setting>({ game: games, emphasis: ['none', 'xetd'] });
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
    return trainAndScore(method, await makeEnvironment(game), sizeOf(context.size), context);
  },

  claims: (size) => [
    {
      claim: "X-ETD(n) weighting beats the unweighted baseline, in shares of each game's mean score",
      source: 'Table 1',
      paper: 'on Atari, a mean score of 2122% against 1879%; better in 97 of 171 pairs of runs',
      test: (results) => higher(...shares(results, sizeOf(size).games)),
      note: 'The effect is too small for this size: the paper needed 171 pairs of runs of 200 million frames to reach p = 0.046.',
    },
    {
      claim: "The weighting changes the score by less than a quarter of each game's mean",
      source: OUR_CHECK,
      paper: 'the mean rises by 13%, and the median falls by 4%',
      test: (results) => difference(...shares(results, sizeOf(size).games), { above: -0.25, below: 0.25 }),
    },
  ],
};
