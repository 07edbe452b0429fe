/** Characters of the Penn Treebank, under fixed and under random, reweighted windows (Tallec and Ollivier 2017, section 6). */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { ruleNamed } from '../../learner/names.js';
import { lstm } from '../../models/cells/lstm.js';
import { adam } from '../../models/optimizers.js';
import type { Sequence, SequenceTask } from '../../tasks/sequences/sequence.js';
import { type Experiment, grid, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { higher, lower } from '../verdict.js';
import { type Corpus, crops, PENN_TREEBANK, readCharacters } from './corpora.js';
import { feed, forgetBias, withLearner } from './training.js';

type Setting = { rule: string };

/**
 * The paper's gain is in generalisation, and comes after many epochs of a model with about as many weights as the text
 * has characters. The smaller sizes keep both, on a part of the text.
 */
const sizeOf = sized({
  tiny: { hidden: 4, batch: 2, steps: 50, epochs: 1, validation: 20, rate: 1e-2, seeds: 1 },
  default: { hidden: 64, batch: 4, steps: 7500, epochs: 28, validation: 1500, rate: 5e-3, seeds: 28 },
  full: { hidden: 1000, batch: 64, steps: 79_000, epochs: 20, validation: 3000, rate: 1e-4, seeds: 6 },
});
const FILES = ['ptb-train.txt', 'ptb-valid.txt'];
const RULES = ['artbp:50:alpha=4', 'tbptt:50'];

type Streams = { task: SequenceTask; streams: Sequence[] };

/** The first `steps` steps of each of `batch` equal parts of a text. */
function streamsOf({ alphabet, symbols }: Corpus, batch: number, steps: number): Streams {
  const tasks = Array.from({ length: batch }, (_, part) => {
    const start = Math.floor((part * symbols.length) / batch);
    return crops({ alphabet, symbols: symbols.subarray(start, start + steps + 1) }, steps);
  });
  // A part has only one crop, so the generator decides nothing.
  return { task: tasks[0], streams: tasks.map((task) => task.draw(new Random(0))) };
}

/** Under ARTBP, and under fixed windows. */
function pair(results: Results<Setting>, metric: string): [Sample, Sample] {
  return [results.sample({ rule: RULES[0] }, metric), results.sample({ rule: RULES[1] }, metric)];
}

export const artbpLanguage: Experiment<Setting> = {
  name: 'artbp-language',
  paper: 'Tallec and Ollivier 2017',
  fullTime: 'about 6 days',
  data: { files: FILES, source: PENN_TREEBANK },

  plan(size) {
    const { hidden, batch, steps, epochs, seeds } = sizeOf(size);
    const budget = `an LSTM of ${hidden} units, ${epochs} epochs of ${grouped(batch * steps)} characters`;
    return { settings: grid<Setting>({ rule: RULES }), seeds, budget };
  },

  run({ rule }, { seed, size, data, record }) {
    const { hidden, batch, steps, epochs, validation, rate } = sizeOf(size);
    const [trainingText, { alphabet, symbols }] = readCharacters(data, FILES);
    // One half of the validation file chooses the epoch, and the other scores it.
    const half = Math.floor(symbols.length / 2);
    const train = streamsOf(trainingText, batch, steps);
    const [valid, test] = [symbols.subarray(0, half), symbols.subarray(half)].map((part) =>
      streamsOf({ alphabet, symbols: part }, batch, validation),
    );
    const training = {
      model: lstm({ ...train.task.input, hidden }),
      credit: ruleNamed(rule),
      optimizer: adam({ rate }),
      prepare: forgetBias(2),
    };
    return withLearner(training, train.task, { batch, seed }, (learner) => {
      const pass = ({ task, streams }: Streams, learns: boolean): number => {
        const { loss } = feed(learner, task, streams, { learns });
        learner.reset();
        return loss / Math.LN2;
      };
      let [best, bits, trainingBits] = [Infinity, Infinity, Infinity];
      for (let epoch = 1; epoch <= epochs; epoch++) {
        trainingBits = pass(train, true);
        const validationBits = pass(valid, false);
        record(epoch, { validationBits, trainingBits });
        if (validationBits < best) [best, bits] = [validationBits, pass(test, false)];
      }
      return { bits, trainingBits };
    });
  },

  claims: () => [
    {
      claim: 'At its best epoch, ARTBP has a lower held-out loss than windows of 50',
      source: 'Figure 4b',
      paper: '1.40 against 1.43 bits a character, on the test set',
      test: (results) => lower(...pair(results, 'bits')),
    },
    {
      claim: 'In the last epoch, ARTBP has the higher training loss',
      source: 'Figure 4a',
      paper: 'slightly higher',
      test: (results) => higher(...pair(results, 'trainingBits')),
      note: 'The gap is clear in the early epochs, and closes as both overfit the short text.',
    },
  ],
};
