/** The copy task under a curriculum, with the weights moved at every step (Menick et al. 2021, section 5.2). */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { using } from '../../learner/gradients.js';
import { Learner } from '../../learner/learner.js';
import { ruleNamed } from '../../learner/names.js';
import { gru } from '../../models/cells/gru.js';
import { adam } from '../../models/optimizers.js';
import { copyBits } from '../../tasks/sequences/memory.js';
import { type Experiment, grid, listed } from '../experiment.js';
import { beats, explained } from './judging.js';
import { episode, meanScore, type Score } from './training.js';

type Setting = { rule: string; rate: number };

const SIZES = {
  tiny: { hidden: 8, sparsity: 0.75, batch: 1, tokens: 200, rates: [1e-2], seeds: 1 },
  default: { hidden: 32, sparsity: 0.875, batch: 1, tokens: 150_000, rates: [3e-3], seeds: 3 },
  full: { hidden: 128, sparsity: 0.75, batch: 16, tokens: 4_000_000, rates: [1e-3, 3e-4, 1e-4], seeds: 3 },
};
const RULES = ['snap:3', 'snap:2', 'snap:1', 'rflo:decay=0', 'rflo', 'tbptt:1'];
/** The length grows when this many sequences average under so many bits a target. */
const PASS = { sequences: 16, bits: 0.15 };

export const copyCurriculum: Experiment<Setting> = {
  name: 'copy-curriculum',
  paper: 'Menick et al. 2021',
  fullTime: 'about 4 days',

  plan(size) {
    const { hidden, sparsity, tokens, rates, seeds } = SIZES[size];
    const budget = `a GRU of ${hidden} units, ${100 * sparsity}% sparse, ${grouped(tokens)} tokens`;
    return { settings: grid<Setting>({ rule: RULES, rate: rates }), seeds, budget };
  },

  run({ rule, rate }, { seed, size, record }) {
    const { hidden, sparsity, batch, tokens } = SIZES[size];
    const { input, readout } = copyBits(1);
    const cell = gru({ ...input, hidden, sparsity });
    const config = { cell, readout, credit: ruleNamed(rule), optimizer: adam({ rate }), batch, seed };
    return using(new Learner(config), (learner) => {
      const random = new Random(seed, 'task');
      let length = 1;
      for (let point = 1; point <= 50; point++) {
        while (learner.steps * batch < (point * tokens) / 50) {
          const scores: Score[] = [];
          while (scores.length * batch < PASS.sequences)
            scores.push(
              episode(learner, copyBits(length - random.integer(Math.min(length, 6))), random, batch),
            );
          if (meanScore(scores).loss / Math.LN2 < PASS.bits) length++;
        }
        record((point * tokens) / 50, { length });
      }
      return { length };
    });
  },

  judge(results, size) {
    const lengths = RULES.map((rule) => results.where({ rule }).best('length', 'highest').estimate('length'));
    const [three, two, one, immediate, leaking, window] = lengths;
    const note = 'The paper has four times the units, and far more tokens over which the rules can part.';
    return explained(size, [
      {
        claim: 'SnAp-3 reaches at least the length of SnAp-2, and SnAp-2 that of SnAp-1',
        paper: 'in that order',
        measured: `length reached: ${listed(RULES.slice(0, 3), lengths)}`,
        holds: three.mean >= two.mean && two.mean >= one.mean,
        note,
      },
      {
        claim: 'SnAp-1 beats RFLO as the paper describes it, with the immediate influence alone',
        paper: 'in every experiment',
        measured: `${one} against ${immediate}; RFLO whose traces decay with the gate reaches ${leaking}`,
        holds: beats(immediate, one),
        note,
      },
      {
        claim: 'One-step BPTT fails: it reaches under half the length of SnAp-2',
        paper: 'learns no long-term structure',
        measured: `${window} against ${two}`,
        holds: window.mean < two.mean / 2,
        note,
      },
    ]);
  },
};
