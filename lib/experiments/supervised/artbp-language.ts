/** Characters of the Penn Treebank, under fixed and under random, reweighted windows (Tallec and Ollivier 2017, section 6). */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { using } from '../../learner/gradients.js';
import { Learner } from '../../learner/learner.js';
import { ruleNamed } from '../../learner/names.js';
import { lstm } from '../../models/cells/lstm.js';
import { adam } from '../../models/optimizers.js';
import { type Experiment, grid } from '../experiment.js';
import { type Corpus, crops, PENN_TREEBANK, readCharacters } from './corpora.js';
import { explained, lowest } from './judging.js';
import { draw, feed, forgetBias } from './training.js';

type Setting = { rule: string; rate: number };

const SIZES = {
  tiny: { hidden: 4, batch: 2, steps: 50, epochs: 1, validation: 20, rates: [1e-2], seeds: 1 },
  default: { hidden: 48, batch: 8, steps: 400_000, epochs: 1, validation: 5000, rates: [1e-2], seeds: 3 },
  full: { hidden: 1000, batch: 64, steps: 79_000, epochs: 20, validation: 6000, rates: [1e-4], seeds: 6 },
};
const FILES = ['ptb-train.txt', 'ptb-valid.txt'];
const RULES = ['artbp:50:alpha=4', 'tbptt:50'];

/** The first `steps` steps of each of `batch` equal parts of a text. */
function parts({ alphabet, symbols }: Corpus, batch: number, steps: number): Corpus[] {
  return Array.from({ length: batch }, (_, part) => {
    const start = Math.floor((part * symbols.length) / batch);
    return { alphabet, symbols: symbols.subarray(start, start + steps + 1) };
  });
}

export const artbpLanguage: Experiment<Setting> = {
  name: 'artbp-language',
  paper: 'Tallec and Ollivier 2017',
  fullTime: 'about 6 days',
  data: { files: FILES, source: PENN_TREEBANK },

  plan(size) {
    const { hidden, batch, steps, epochs, rates, seeds } = SIZES[size];
    const budget = `an LSTM of ${hidden} units, ${grouped(batch * steps * epochs)} characters`;
    return { settings: grid<Setting>({ rule: RULES, rate: rates }), seeds, budget };
  },

  run({ rule, rate }, { seed, size, data, record }) {
    const { hidden, batch, steps, epochs, validation } = SIZES[size];
    const [train, valid] = readCharacters(data, FILES).map((corpus, i) => {
      const tasks = parts(corpus, batch, [steps, validation][i]).map((part) =>
        crops(part, [steps, validation][i]),
      );
      return { task: tasks[0], streams: tasks.flatMap((task) => draw(task, new Random(seed), 1)) };
    });
    const config = {
      cell: lstm({ ...train.task.input, hidden }),
      readout: train.task.readout,
      credit: ruleNamed(rule),
      optimizer: adam({ rate, schedule: size === 'full' ? undefined : { kind: 'linear', steps } }),
    };
    return using(new Learner({ ...config, batch, seed }), (learner) => {
      forgetBias(2)(learner);
      let bits = Infinity;
      for (let epoch = 0, stretch = steps / 50; epoch < epochs; epoch++) {
        for (let from = 0; from < steps; from += stretch) {
          const { loss } = feed(learner, train.task, train.streams, { from, to: from + stretch });
          record(epoch * steps + from + stretch, { bits: loss / Math.LN2 });
        }
        learner.reset();
        bits = Math.min(bits, feed(learner, valid.task, valid.streams, { learns: false }).loss / Math.LN2);
        learner.reset();
      }
      return { bits };
    });
  },

  judge(results, size) {
    const [artbp, truncated] = RULES.map((rule) => lowest(results, { rule }, 'bits'));
    return explained(size, [
      {
        claim: 'ARTBP validates at least as well as windows of 50',
        paper: '1.40 against 1.43 bits a character, on the test set',
        measured: `${artbp} against ${truncated}`,
        holds: artbp.diverged === 0 && artbp.mean <= truncated.mean,
        note: "This size cannot decide it. The paper's gain comes after many epochs, and ARTBP's training loss is the worse one there too; here under one epoch is run, where only the added variance shows.",
      },
    ]);
  },
};
