/** FPP on rows of MNIST and on words of the Penn Treebank (Nath et al. 2020, figure 3). */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { digitRows, loadDigits } from '../../tasks/sequences/mnist.js';
import { encodeAll, vocabularyOf, words } from '../../text/alphabet.js';
import { type Experiment, OUR_CHECK, type RunContext, sized, type Statement } from '../experiment.js';
import type { Metrics } from '../results.js';
import { tuned } from '../tuning.js';
import { type Corpus, crops, PENN_TREEBANK, readText } from './corpora.js';
import { beatsWindows, contenders, PAPER, PAPER_RATES, type Setting, trainingOf } from './fpp-comparison.js';
import { draw, heldOutScore, learnOnline, meanScore, withLearner } from './training.js';

/** The two MNIST tasks differ in their score, by which each method's learning rate is also chosen. */
const [ONLINE, HELD_OUT, WORDS] = ['row MNIST', 'held-out row MNIST', 'words'];

const sizeOf = sized({
  tiny: {
    digits: { hidden: 4, images: 4, windows: [7], rates: [1e-3] },
    text: { hidden: 4, vocabulary: 20, steps: 50, windows: [5], rates: [1e-3] },
    seeds: 1,
  },
  default: {
    digits: { hidden: 64, images: 1000, windows: [7, 14], rates: PAPER_RATES.slice(0, 4) },
    text: { hidden: 32, vocabulary: 500, steps: 5000, windows: [5], rates: PAPER_RATES.slice(1) },
    seeds: 10,
  },
  full: {
    digits: { hidden: 512, images: 1000, windows: [7, 14, 21, 28], rates: PAPER_RATES },
    text: { hidden: 200, vocabulary: 10_000, steps: 5000, windows: [1, 5, 10, 20], rates: PAPER_RATES },
    seeds: 30,
  },
});

function learnDigits(setting: Setting, context: RunContext): Metrics {
  const { hidden, images } = sizeOf(context.size).digits;
  const task = digitRows(loadDigits('train', context.data), images);
  // The paper's buffer of 100 steps holds under four images, which FPP overfits. Its λ of 1 weighs a sum over the
  // units, which here becomes their mean.
  const replay = { buffer: 10_000, penalty: 1 / hidden };
  return withLearner(trainingOf(setting, task, ['rnn', hidden], replay), task, context, (learner) => {
    const online = meanScore(learnOnline(learner, task, context));
    if (setting.task === ONLINE) return { score: 100 * online.error };
    const test = digitRows(loadDigits('t10k', context.data), Math.ceil(images / 16));
    return {
      score: 100 * heldOutScore(learner, test, draw(test, new Random(context.seed, 'test'), 16)).error,
    };
  });
}

/** A small vocabulary is counted on only the start of the text, which is ample for one run. */
async function readWords(folder: string | undefined, vocabulary: number): Promise<Corpus> {
  const text = readText(folder, 'ptb-train.txt').subarray(0, 800 * vocabulary);
  const alphabet = words(await vocabularyOf([text], vocabulary));
  return { alphabet: alphabet.size, symbols: encodeAll(alphabet, text) };
}

async function learnWords(setting: Setting, context: RunContext): Promise<Metrics> {
  const { hidden, vocabulary, steps } = sizeOf(context.size).text;
  const task = crops(await readWords(context.data, vocabulary), steps);
  return withLearner(
    trainingOf(setting, task, ['lstm', hidden], { buffer: 100 }),
    task,
    context,
    (learner) => ({
      score: meanScore(learnOnline(learner, task, context)).loss,
    }),
  );
}

const STATED = {
  [ONLINE]: {
    lower: 'a lower percentage of errors while learning row MNIST',
    source: 'Figure 3c',
    paper: 'FPP is ahead',
    note: 'A label lasts 15 steps, and the score while learning rewards repeating the one just seen. A sliding window does that, and is poor on held-out images; FPP replays older steps, and cannot.',
  },
  [HELD_OUT]: {
    lower: 'a lower percentage of errors on held-out images',
    source: OUR_CHECK,
    paper: 'it scores only while learning',
  },
  [WORDS]: {
    lower: 'a lower cross-entropy while learning Penn Treebank words',
    source: 'Figure 3d',
    paper: 'FPP is ahead',
    note: 'FPP overfits what it replays: larger minibatches and buffers made it worse, and λ and the step size of the states changed little. So few words teach mostly their frequencies, which needs no credit over time.',
  },
};

function statements(task: string, windows: number[]): Statement<Setting>[] {
  const { lower, ...stated } = STATED[task];
  return windows.map((window) => ({
    claim: `At T = ${window}, FPP has ${lower} than sliding and disjoint windows`,
    ...stated,
    test: (results) => beatsWindows(results, task, window),
  }));
}

export const fppSequences: Experiment<Setting> = {
  name: 'fpp-sequences',
  paper: PAPER,
  fullTime: 'about 2 days',
  data: { files: ['ptb-train.txt'], source: PENN_TREEBANK },

  plan(size) {
    const { digits, text, seeds } = sizeOf(size);
    const candidates = [
      ...[ONLINE, HELD_OUT].flatMap((task) => contenders(task, digits.windows, digits.rates)),
      ...contenders(WORDS, text.windows, text.rates),
    ];
    return {
      ...tuned(candidates, { over: ['rate'], metric: 'score', seeds: 2 }),
      seeds,
      budget: `an RNN of ${digits.hidden} units on ${grouped(digits.images)} images, an LSTM of ${text.hidden} on ${grouped(text.steps)} words from a vocabulary of ${grouped(text.vocabulary)}`,
    };
  },

  run: (setting, context) => (setting.task === WORDS ? learnWords : learnDigits)(setting, context),

  claims(size) {
    const { digits, text } = sizeOf(size);
    return [
      ...statements(ONLINE, digits.windows),
      ...statements(HELD_OUT, digits.windows),
      ...statements(WORDS, text.windows),
    ];
  },
};
