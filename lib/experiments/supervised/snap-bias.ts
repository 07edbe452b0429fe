/** The share of the exact influence that SnAp keeps, as a small sparse GRU learns to copy (Menick et al. 2021, section 5.3). */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import { learnerOf, using } from '../../learner/gradients.js';
import { influenceMap } from '../../learner/influence-map.js';
import { gru } from '../../models/cells/gru.js';
import { adam } from '../../models/optimizers.js';
import { copyBits } from '../../tasks/sequences/memory.js';
import { type Experiment, sized } from '../experiment.js';
import type { Metrics } from '../results.js';
import { all, lower, meanOf } from '../verdict.js';
import { episode } from './training.js';

const sizeOf = sized({
  tiny: { first: 1, updates: 2, seeds: 1 },
  default: { first: 100, updates: 10_000, seeds: 8 },
  full: { first: 100, updates: 100_000, seeds: 10 },
});
const [UNITS, BATCH, BITS] = [8, 16, 16];

export const snapBias: Experiment = {
  name: 'snap-bias',
  paper: 'Menick et al. 2021',
  fullTime: 'about 4 minutes',

  plan: (size) => ({
    settings: [{ cell: 'gru' }],
    seeds: sizeOf(size).seeds,
    budget: `a GRU of ${UNITS} units, 75% sparse, ${grouped(sizeOf(size).updates)} updates`,
  }),

  run(_, { seed, size, record }) {
    const { first, updates } = sizeOf(size);
    const task = copyBits(BITS);
    const subject = {
      cell: gru({ ...task.input, hidden: UNITS, sparsity: 0.75 }),
      readout: task.readout,
      seed,
    };
    const learning = {
      credit: tbptt({ window: task.length }),
      optimizer: adam({ rate: 1e-3 }),
      batch: BATCH,
    };
    const random = new Random(seed, 'task');
    const probe = task.draw(random).inputs;

    return using(learnerOf(subject, learning), (learner) => {
      const kept = (): Metrics => {
        const parameters = learner.parameters();
        const { values } = influenceMap({ ...subject, parameters }, probe, task.length);
        const sum = (keeps: (entry: number) => boolean): number =>
          values.reduce((total, value, entry) => (keeps(entry) ? total + value : total), 0);
        // Entry (i, j) of the map is one hop away where unit i reads unit j, which is the same entry of weight_hh.
        const own = (entry: number): boolean => entry % (UNITS + 1) === 0;
        const all = sum(() => true);
        return {
          snap1: sum(own) / all,
          snap2: sum((entry) => own(entry) || parameters.weight_hh[entry] !== 0) / all,
        };
      };
      let early: Metrics = {};
      for (let update = 1; update <= updates; update++) {
        episode(learner, task, random, BATCH);
        if (update === first) early = kept();
        if (update % Math.ceil(updates / 50) === 0) record(update, kept());
      }
      return { early1: early.snap1, early2: early.snap2, ...kept() };
    });
  },

  claims: () => [
    {
      claim: 'Early in training SnAp-1 keeps over half of the influence, and SnAp-2 over three quarters',
      source: 'Table 4',
      paper: '0.73 and 0.97 after 100 updates, in one run',
      test: (results) =>
        all({
          'SnAp-1': meanOf(results.sample({}, 'early1'), { above: 0.5 }),
          'SnAp-2': meanOf(results.sample({}, 'early2'), { above: 0.75 }),
        }),
    },
    {
      claim: 'Both shares fall with training',
      source: 'Table 4',
      paper: '0.23 and 0.85 after 10,000 updates; 0.06 and 0.51 after 100,000',
      test: (results) =>
        all({
          'SnAp-1': lower(results.sample({}, 'snap1'), results.sample({}, 'early1')),
          'SnAp-2': lower(results.sample({}, 'snap2'), results.sample({}, 'early2')),
        }),
    },
  ],
};
