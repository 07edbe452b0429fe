/** QRC(λ) against the other streaming agents on the five games: Elelimy et al. 2025, figures 3 and 4. */
import { gq2, qc, qLambda, qrc, streamQ } from '../../agents/streaming/index.js';
import { grouped } from '../../core/text.js';
import { obgd, sgd } from '../../models/optimizers.js';
import { makeEnvironment } from '../../tasks/environments/registry.js';
import { type Experiment, grid, type RunContext, type Size, sized } from '../experiment.js';
import type { Metrics } from '../results.js';
import { each, higher } from '../verdict.js';
import { GAMES, trainAndScore } from './common.js';

const AGENTS = { 'QRC(λ)': qrc, 'Q(λ)': qLambda, 'GQ2(λ)': gq2, 'QC(λ)': qc, 'Stream Q(λ)': streamQ };
type Name = keyof typeof AGENTS;
type Setting = { agent: Name; game: string };

const RIVALS: { rival: Name; source: string; paper: string }[] = [
  { rival: 'Q(λ)', source: 'Figure 3', paper: 'better in all five games' },
  { rival: 'Stream Q(λ)', source: 'Figure 3', paper: 'better in all five games' },
  { rival: 'GQ2(λ)', source: 'Figure 4', paper: 'the gradient correction is needed' },
  {
    rival: 'QC(λ)',
    source: 'Figure 4',
    paper: 'the regularisation helps, though it is not critical',
  },
];

// The short runs have a smaller network and ten times the paper's rate, alike for every agent that has a rate.
const sizeOf = sized({
  tiny: { games: GAMES.slice(0, 1), steps: 60, channels: 2, units: 4, rate: 1e-3, seeds: 1 },
  default: { games: GAMES.slice(0, 1), steps: 140_000, channels: 8, units: 32, rate: 1e-3, seeds: 5 },
  long: { games: GAMES.slice(0, 2), steps: 350_000, channels: 8, units: 32, rate: 1e-3, seeds: 5 },
  full: {
    games: GAMES,
    steps: 5_000_000,
    channels: 16,
    units: 128,
    rate: 1e-4,
    seeds: 30,
  },
});

/** The set-up of the authors' code, which is scored by the return in training. */
export async function playGame(
  { agent, game }: Setting,
  size: Size,
  context: Pick<RunContext, 'seed' | 'record'>,
): Promise<Metrics> {
  const { steps, channels, units, rate } = sizeOf(size);
  const method = AGENTS[agent]({
    convolutions: [{ channels, kernel: 3 }],
    hidden: [units],
    init: agent === 'Q(λ)' ? 'pytorch' : 'sparse',
    optimizer: agent === 'Stream Q(λ)' ? obgd() : sgd({ rate }),
    exploration: { end: 0.01, steps: steps / 5 },
    cutTraces: 'after',
    ...(agent !== 'Q(λ)' && agent !== 'Stream Q(λ)' && { auxiliaryScale: 0.1 }),
  });
  return trainAndScore(method, await makeEnvironment(game), { steps }, context);
}

export const qrcGames: Experiment<Setting> = {
  name: 'qrc-games',
  paper: 'Elelimy et al. 2025',
  fullTime: 'about 8 days',
  longTime: 'about 9 minutes',

  plan(size) {
    const { games, steps, channels, units, seeds } = sizeOf(size);
    return {
      settings: grid<Setting>({ game: games, agent: Object.keys(AGENTS) as Name[] }),
      seeds,
      budget: `${games.join(', ')}; ${channels} channels and ${units} units; ${grouped(steps)} steps`,
    };
  },

  run: (setting, context) => playGame(setting, context.size, context),

  claims: (size) =>
    RIVALS.map(({ rival, ...stated }) => ({
      claim: `QRC(λ) has a higher training return than ${rival} in every game that is run`,
      ...stated,
      note:
        size === 'full'
          ? undefined
          : "This size compares early learning, on a small network and under a tenth of the paper's steps.",
      test: (results) =>
        each(sizeOf(size).games, (game) =>
          higher(
            results.sample({ game, agent: 'QRC(λ)' }, 'return'),
            results.sample({ game, agent: rival }, 'return'),
          ),
        ),
    })),
};
