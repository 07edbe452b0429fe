/** The copy task under a curriculum: online rules against fully unrolled BPTT (Menick et al. 2021, section 5.2). */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import type { Learner } from '../../learner/learner.js';
import { ruleNamed } from '../../learner/names.js';
import { gru } from '../../models/cells/gru.js';
import { adam } from '../../models/optimizers.js';
import { copyBits } from '../../tasks/sequences/memory.js';
import { type Experiment, grid, sized, type Statement } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { tuned } from '../tuning.js';
import { each, higher, ratio } from '../verdict.js';
import { draw, feed, meanScore, type Score, withLearner } from './training.js';

type Setting = { rule: string; rate: number };

/** The curriculum ends at `longest` bits. */
const sizeOf = sized({
  tiny: { hidden: 8, sparsity: 0.75, batch: 1, tokens: 200, longest: 3, rates: [1e-2], seeds: 1 },
  default: {
    hidden: 32,
    sparsity: 0.875,
    batch: 16,
    tokens: 700_000,
    longest: 31,
    rates: [3e-3, 1e-2],
    seeds: 8,
  },
  full: {
    hidden: 128,
    sparsity: 0.75,
    batch: 16,
    tokens: 4_000_000,
    longest: 127,
    rates: [1e-3, 3e-4, 1e-4],
    seeds: 5,
  },
});
const UNROLLED = 'bptt';
const RULES = ['snap:3', 'snap:2', 'snap:1', 'rflo:decay=0', 'tbptt:1', UNROLLED];
/** The length grows when this many sequences average under so many bits a target. */
const PASS = { sequences: 16, bits: 0.15 };

/** A window holds the longest sequence. Steps without a target fill it, so that each batch of sequences gets one update. */
function fillWindow(learner: Learner, window: number, batch: number): void {
  const [idle, output] = [new Float32Array(batch), new Float32Array(2 * batch)];
  while (learner.steps % window !== 0) learner.step(idle, output);
}

function reached(results: Results<Setting>, rule: string): Sample {
  return results.sample({ rule }, 'length');
}

function further(
  claim: string,
  paper: string,
  rule: string,
  rival: string,
  note?: string,
): Statement<Setting> {
  return {
    claim,
    source: 'Figure 5',
    paper,
    test: (results) => higher(reached(results, rule), reached(results, rival)),
    note,
  };
}

export const copyCurriculum: Experiment<Setting> = {
  name: 'copy-curriculum',
  paper: 'Menick et al. 2021',
  fullTime: 'about 4 days',

  plan(size) {
    const { hidden, sparsity, tokens, rates, seeds } = sizeOf(size);
    const candidates = grid<Setting>({ rule: RULES, rate: rates });
    return {
      ...tuned(candidates, { over: ['rate'], metric: 'length', maximize: true, seeds: 1 }),
      seeds,
      budget: `a GRU of ${hidden} units, ${100 * sparsity}% sparse, ${grouped(tokens)} tokens`,
    };
  },

  run({ rule, rate }, { seed, size, record }) {
    const { hidden, sparsity, batch, tokens, longest } = sizeOf(size);
    const whole = copyBits(longest);
    const training = {
      model: gru({ ...whole.input, hidden, sparsity }),
      credit: rule === UNROLLED ? tbptt({ window: whole.length }) : ruleNamed(rule),
      optimizer: adam({ rate }),
    };
    return withLearner(training, whole, { batch, seed }, (learner) => {
      const random = new Random(seed, 'task');
      let [length, seen] = [1, 0];
      for (let point = 1; point <= 50; point++) {
        while (seen < (point * tokens) / 50) {
          const scores: Score[] = [];
          while (scores.length * batch < PASS.sequences) {
            const task = copyBits(length - random.integer(Math.min(length, 6)));
            scores.push(feed(learner, task, draw(task, random, batch)));
            seen += batch * task.length;
            if (rule === UNROLLED) fillWindow(learner, whole.length, batch);
            learner.reset();
          }
          if (meanScore(scores).loss / Math.LN2 < PASS.bits && length < longest) length++;
        }
        record((point * tokens) / 50, { length });
      }
      return { length };
    });
  },

  claims: () => [
    {
      claim: 'Online SnAp-2 and SnAp-3 match or beat fully unrolled BPTT: they reach over 90% of its length',
      source: 'Figure 5',
      paper: 'they mostly outperform or match it',
      test: (results) =>
        each(['snap:2', 'snap:3'], (rule) =>
          ratio(reached(results, rule), reached(results, UNROLLED), { above: 0.9 }),
        ),
      note: "BPTT gains more from a larger learning rate. At the paper's largest, 0.001, it reached 11 to SnAp-2's 10 in two trial runs. Smaller batches and a sparser cell of 64 units did not close the gap.",
    },
    further('SnAp-2 reaches a greater length than SnAp-1', 'it outperforms it', 'snap:2', 'snap:1'),
    further(
      'SnAp-3 reaches a greater length than SnAp-2',
      'it outperforms it',
      'snap:3',
      'snap:2',
      'With four connections a unit, a third step adds little, and lengths are whole numbers.',
    ),
    further(
      'SnAp-1 beats RFLO, which keeps the immediate influence alone',
      'in every experiment',
      'snap:1',
      'rflo:decay=0',
    ),
    {
      claim: 'One-step BPTT fails: it reaches under half the length of SnAp-2',
      source: 'Figure 5',
      paper: 'it learns no long-term structure',
      test: (results) => ratio(reached(results, 'tbptt:1'), reached(results, 'snap:2'), { below: 0.5 }),
      note: 'A readout alone can copy a few bits from a small cell, and SnAp-2 levels off near 12. With 128 units, one run of each reached 5 and 11.',
    },
  ],
};
