/** Fixed-point propagation against sliding and disjoint windows, by the mean score while learning (Nath et al. 2020, section 5). */
import { grouped } from '../../core/text.js';
import { fpp } from '../../credit/fpp.js';
import { tbptt } from '../../credit/tbptt.js';
import type { Learner } from '../../learner/learner.js';
import { cellNamed } from '../../learner/names.js';
import { rmsprop } from '../../models/optimizers.js';
import { digitRows, loadDigits } from '../../tasks/sequences/mnist.js';
import type { SequenceTask } from '../../tasks/sequences/sequence.js';
import { cycleWorld, stochasticWorld } from '../../tasks/sequences/streams.js';
import { encodeAll, vocabularyOf, words } from '../../text/alphabet.js';
import {
  type Claim,
  type Experiment,
  grid,
  listed,
  type Metrics,
  type Results,
  type RunContext,
} from '../experiment.js';
import { type Corpus, crops, PENN_TREEBANK, readText } from './corpora.js';
import { beats, explained, lowest } from './judging.js';
import { learnOnline } from './training.js';

const METHODS = ['fpp', 'sliding', 'disjoint'] as const;
type Setting = { task: string; method: (typeof METHODS)[number]; window: number; rate: number };

const PAPER = 'Nath et al. 2020';
const PAPER_RATES = [1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2];

function settingsOf(task: string, { windows, rates }: { windows: number[]; rates: number[] }): Setting[] {
  return grid<Setting>({ task: [task], window: windows, method: METHODS, rate: rates });
}

/**
 * Widens an RNN's first weights to Glorot's bounds, and clears its biases. From PyTorch's bounds a state fades by
 * about 0.6 a step, and no method finds a lag of 15.
 */
function glorot(learner: Learner): void {
  const { weight_ih, weight_hh, bias_ih, bias_hh } = learner.parameters();
  const hidden = bias_ih.length;
  const factor = Math.sqrt((6 * hidden) / (2 * hidden + weight_ih.length / hidden));
  learner.setParameters({
    weight_ih: weight_ih.map((weight) => factor * weight),
    weight_hh: weight_hh.map((weight) => factor * weight),
    bias_ih: bias_ih.fill(0),
    bias_hh: bias_hh.fill(0),
  });
}

function learn(
  { method, window, rate }: Setting,
  task: SequenceTask,
  cell: string,
  hidden: number,
  context: RunContext,
): Metrics {
  const training = {
    cell: cellNamed(cell, { ...task.input, hidden }),
    credit:
      method === 'fpp' ? fpp({ window, buffer: 100 }) : tbptt({ window, sliding: method === 'sliding' }),
    updateEvery: method === 'disjoint' ? window : 1,
    optimizer: rmsprop({ rate }),
    prepare: cell === 'rnn' ? glorot : undefined,
  };
  const { loss, error } = learnOnline(training, task, context).overall;
  return { loss, error: 100 * error };
}

/** A claim for each window, with every method at its own best rate. */
function comparisons(
  results: Results<Setting>,
  task: string,
  windows: number[],
  metric: 'loss' | 'error',
  note: string,
): Claim[] {
  return windows.map((window) => {
    const scores = METHODS.map((method) => lowest(results, { task, method, window }, metric));
    return {
      claim: `On ${task} at T = ${window}, FPP beats sliding and disjoint windows`,
      paper: 'FPP is ahead, and most clearly at small T',
      measured: `${metric === 'loss' ? 'cross-entropy' : '% wrong'}: ${listed(METHODS, scores)}`,
      holds: beats(scores[0], scores[1]) && beats(scores[0], scores[2]),
      note,
    };
  });
}

const NOISY =
  'Runs differ widely in when they find the lag. Where the intervals overlap, these seeds do not decide it.';

const CYCLE = {
  tiny: { steps: 200, windows: [3], rates: [1e-2], seeds: 1 },
  default: { steps: 5000, windows: [3, 5, 10], rates: PAPER_RATES.slice(2), seeds: 30 },
  full: { steps: 5000, windows: [3, 5, 10], rates: PAPER_RATES, seeds: 30 },
};

export const cycleWorldExperiment: Experiment<Setting> = {
  name: 'cycle-world',
  paper: PAPER,
  fullTime: 'about 15 seconds',
  plan: (size) => ({
    settings: settingsOf('a cycle of 10', CYCLE[size]),
    seeds: CYCLE[size].seeds,
    budget: `an RNN of 4 units, ${grouped(CYCLE[size].steps)} steps, the best of ${CYCLE[size].rates.length} rates`,
  }),
  run: (setting, context) => learn(setting, cycleWorld(10, CYCLE[context.size].steps), 'rnn', 4, context),
  judge: (results, size) =>
    explained(size, comparisons(results, 'a cycle of 10', CYCLE[size].windows, 'error', NOISY)),
};

const STOCHASTIC = {
  tiny: { steps: 100, windows: [10], rates: [1e-3], seeds: 1 },
  default: { steps: 10_000, windows: [10, 20, 30], rates: PAPER_RATES.slice(0, 3), seeds: 8 },
  full: { steps: 10_000, windows: [10, 15, 20, 30], rates: PAPER_RATES, seeds: 30 },
};

export const stochasticWorldExperiment: Experiment<Setting> = {
  name: 'stochastic-world',
  paper: PAPER,
  fullTime: 'about 2 minutes',
  plan: (size) => ({
    settings: settingsOf('Stochastic World', STOCHASTIC[size]),
    seeds: STOCHASTIC[size].seeds,
    budget: `an RNN of 32 units, ${grouped(STOCHASTIC[size].steps)} steps, the best of ${STOCHASTIC[size].rates.length} rates`,
  }),
  run: (setting, context) =>
    learn(setting, stochasticWorld(STOCHASTIC[context.size].steps), 'rnn', 32, context),
  judge: (results, size) =>
    explained(size, comparisons(results, 'Stochastic World', STOCHASTIC[size].windows, 'loss', NOISY)),
};

const [DIGITS, WORDS] = ['row MNIST', 'Penn Treebank words'];
const SEQUENCES = {
  tiny: {
    digits: { hidden: 4, images: 4, windows: [7], rates: [1e-3] },
    text: { hidden: 4, vocabulary: 20, steps: 50, windows: [5], rates: [1e-3] },
    seeds: 1,
  },
  default: {
    digits: { hidden: 64, images: 1000, windows: [7, 14], rates: [1e-4, 3e-4, 1e-3] },
    text: { hidden: 32, vocabulary: 500, steps: 5000, windows: [5], rates: [1e-3, 3e-3, 1e-2] },
    seeds: 3,
  },
  full: {
    digits: { hidden: 512, images: 1000, windows: [7, 14, 21, 28], rates: PAPER_RATES },
    text: { hidden: 200, vocabulary: 10_000, steps: 5000, windows: [1, 5, 10, 20], rates: PAPER_RATES },
    seeds: 30,
  },
};

/** A small vocabulary is counted on only the start of the text, which is ample for one run. */
async function readWords(folder: string | undefined, vocabulary: number): Promise<Corpus> {
  const text = readText(folder, 'ptb-train.txt').subarray(0, 800 * vocabulary);
  const alphabet = words(await vocabularyOf([text], vocabulary));
  return { alphabet: alphabet.size, symbols: encodeAll(alphabet, text) };
}

export const fppSequences: Experiment<Setting> = {
  name: 'fpp-sequences',
  paper: PAPER,
  fullTime: 'about 2 days',
  data: { files: ['ptb-train.txt'], source: PENN_TREEBANK },

  plan(size) {
    const { digits, text, seeds } = SEQUENCES[size];
    const budget = `an RNN of ${digits.hidden} units on ${grouped(digits.images)} images, an LSTM of ${text.hidden} on ${grouped(text.steps)} words from a vocabulary of ${grouped(text.vocabulary)}`;
    return { settings: [...settingsOf(DIGITS, digits), ...settingsOf(WORDS, text)], seeds, budget };
  },

  async run(setting, context) {
    const { digits, text } = SEQUENCES[context.size];
    if (setting.task === DIGITS)
      return learn(
        setting,
        digitRows(loadDigits('train', context.data), digits.images),
        'rnn',
        digits.hidden,
        context,
      );
    const corpus = await readWords(context.data, text.vocabulary);
    return learn(setting, crops(corpus, text.steps), 'lstm', text.hidden, context);
  },

  judge(results, size) {
    const { digits, text } = SEQUENCES[size];
    return explained(size, [
      ...comparisons(
        results,
        DIGITS,
        digits.windows,
        'error',
        'A label lasts 15 steps, and a sliding window profits by fitting the one that it has just seen: it is nearly as good with random labels. FPP replays older steps and cannot. Other values of λ and of the state rate did not close the gap.',
      ),
      ...comparisons(
        results,
        WORDS,
        text.windows,
        'loss',
        "So few words teach little more than their frequencies, which needs no credit over time. The model is also far smaller than the paper's.",
      ),
    ]);
  },
};
