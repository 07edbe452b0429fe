/** Which parts of a world model need training (Tallec 2019, table 7.2), on the racing track. */
import { worldModel } from '../../agents/batch/factories.js';
import { grouped } from '../../core/text.js';
import { racing } from '../../tasks/environments/simulators/racing.js';
import { type Experiment, grid, sized } from '../experiment.js';
import type { Results } from '../results.js';
import { type Finding, meanOf, type Range } from '../verdict.js';
import { trainAndScore } from './common.js';

type Setting = { trained: 'both' | 'vae' | 'neither' };

const sizeOf = sized({
  tiny: {
    track: { pixels: 8, maxSteps: 10 },
    model: { warmUp: 40, population: 4 },
    steps: 100,
    episodes: 1,
    seeds: 1,
  },
  default: { track: { pixels: 16 }, model: {}, steps: 120_000, episodes: 20, seeds: 5 },
  long: { track: { pixels: 32 }, model: {}, steps: 400_000, episodes: 50, seeds: 5 },
  full: {
    track: { pixels: 64 },
    model: { latent: 32, memory: 256, components: 5, warmUp: 20_000, population: 64, episodes: 4 },
    steps: 10_000_000,
    episodes: 100,
    seeds: 5,
  },
});

/** The return as a share of that of the fully trained model on the same seed. */
function shareOfTrained(results: Results<Setting>, trained: Setting['trained'], range: Range): Finding {
  const whole = results.sample({ trained: 'both' }, 'return').values;
  return meanOf(
    results.sample({ trained }, 'return').map((value, seed) => value / whole[seed]),
    range,
  );
}

export const worldModelExperiment: Experiment<Setting> = {
  name: 'world-model',
  paper: 'Tallec 2019',
  fullTime: 'about 2 days',
  longTime: 'about 10 minutes',

  plan(size) {
    const { track, steps, seeds } = sizeOf(size);
    const budget = `${track.pixels}×${track.pixels} pixels, ${grouped(steps)} steps`;
    return { settings: grid<Setting>({ trained: ['both', 'vae', 'neither'] }), seeds, budget };
  },

  run({ trained }, context) {
    const size = sizeOf(context.size);
    const method = worldModel({
      ...size.model,
      ...(trained !== 'both' && { memoryEpochs: 0 }),
      ...(trained === 'neither' && { visionEpochs: 0 }),
    });
    return trainAndScore(method, racing(size.track), size, context);
  },

  claims: () => [
    {
      claim: 'An untrained RNN drives nearly as well as a trained one, with over 0.85 of its return',
      source: 'Table 7.2',
      paper: '866 ± 69 against 895 ± 79',
      test: (results) => shareOfTrained(results, 'vae', { above: 0.85 }),
    },
    {
      claim: 'With the VAE untrained too, it drives far worse, with under half the return',
      source: 'Table 7.2',
      paper: '131 ± 66 against 895 ± 79',
      test: (results) => shareOfTrained(results, 'neither', { below: 0.5 }),
    },
  ],
};
