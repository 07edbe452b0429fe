/** Which parts of a world model need training (Tallec 2019, table 7.2), on the racing track. */
import { worldModel } from '../../agents/batch/factories.js';
import { grouped } from '../../core/text.js';
import { racing } from '../../tasks/environments/simulators/racing.js';
import { grid } from '../experiment.js';
import { overlap, trainAndScore, type ControlExperiment } from './common.js';

type Setting = { trained: 'both' | 'vae' | 'neither' };

const SIZES = {
  tiny: {
    track: { pixels: 8, maxSteps: 10 },
    model: { warmUp: 40, population: 4 },
    steps: 100,
    episodes: 1,
    seeds: 1,
  },
  default: { track: { pixels: 16 }, model: {}, steps: 150_000, episodes: 20, seeds: 4 },
  long: { track: { pixels: 32 }, model: {}, steps: 400_000, episodes: 50, seeds: 5 },
  full: {
    track: { pixels: 64 },
    model: { latent: 32, memory: 256, components: 5, warmUp: 20_000, population: 64, episodes: 4 },
    steps: 10_000_000,
    episodes: 100,
    seeds: 3,
  },
};

export const worldModelExperiment: ControlExperiment<Setting> = {
  name: 'world-model',
  paper: 'Tallec 2019',
  fullTime: 'about a day',
  longTime: 'about 10 minutes',

  plan(size) {
    const { track, steps, seeds } = SIZES[size];
    const budget = `${track.pixels}×${track.pixels} pixels, ${grouped(steps)} steps`;
    return { settings: grid<Setting>({ trained: ['both', 'vae', 'neither'] }), seeds, budget };
  },

  run({ trained }, context) {
    const size = SIZES[context.size];
    const method = worldModel({
      ...size.model,
      ...(trained !== 'both' && { memoryEpochs: 0 }),
      ...(trained === 'neither' && { visionEpochs: 0 }),
    });
    return trainAndScore(method, racing(size.track), size, context);
  },

  judge(results) {
    const [both, vae, neither] = (['both', 'vae', 'neither'] as const).map((trained) =>
      results.where({ trained }).estimate('return'),
    );
    const undecided = 'The intervals overlap: this size has too few runs to decide more than the means show.';
    return [
      {
        claim: 'An untrained RNN drives nearly as well as a trained one (at least 85% of its return)',
        paper: '866 ± 69 against 895 ± 79',
        measured: `return ${vae} against ${both}`,
        holds: both.mean > 0 && vae.mean >= 0.85 * both.mean,
        note: overlap(vae, both) ? undecided : undefined,
      },
      {
        claim: 'With the VAE untrained too, it drives far worse (under half the return)',
        paper: '131 ± 66 against 895 ± 79',
        measured: `return ${neither} against ${both}`,
        holds: both.mean > 0 && neither.mean < 0.5 * both.mean,
        note: overlap(neither, both) ? undecided : undefined,
      },
    ];
  },
};
