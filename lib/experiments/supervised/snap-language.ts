/** Bytes of WikiText, with one update for each batch of crops (Menick et al. 2021, section 5.1). */
import { grouped } from '../../core/text.js';
import { ruleNamed } from '../../learner/names.js';
import { gru } from '../../models/cells/gru.js';
import { embedding, stack } from '../../models/layers.js';
import { adam } from '../../models/optimizers.js';
import { type Experiment, grid, type Size, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { tuned } from '../tuning.js';
import { all, each, higher, lower } from '../verdict.js';
import { crops, readCharacters } from './corpora.js';
import { learnEpisodes, type Training } from './training.js';

/** `embedded` and `pruned` have the same number of parameters. `wide` has the paper's width, with which UORO's variance grows. */
type Setting = { rule: string; model: 'plain' | 'wide' | 'embedded' | 'pruned'; rate: number };

/** `readout` is the width of the readout's hidden layer. */
const sizeOf = sized({
  tiny: { hidden: 4, readout: 4, crop: 8, batch: 2, updates: 4, tests: 1, rate: 1e-2, seeds: 1 },
  default: { hidden: 32, readout: 64, crop: 32, batch: 8, updates: 4000, tests: 100, rate: 1e-2, seeds: 5 },
  long: { hidden: 64, readout: 128, crop: 32, batch: 8, updates: 8000, tests: 200, rate: 1e-2, seeds: 6 },
  full: {
    hidden: 128,
    readout: 1024,
    crop: 128,
    batch: 16,
    updates: 20_000,
    tests: 200,
    rate: 1e-3,
    seeds: 5,
  },
});
const PAPER_UNITS = 128;

/** The wide model has fewer updates by the factor that it has more units. */
function sizeFor(model: Setting['model'], size: Size): ReturnType<typeof sizeOf> {
  const usual = sizeOf(size);
  if (model !== 'wide' || size === 'tiny') return usual;
  const factor = PAPER_UNITS / usual.hidden;
  return {
    ...usual,
    hidden: PAPER_UNITS,
    readout: Math.max(usual.readout, PAPER_UNITS),
    updates: usual.updates / factor,
  };
}
const FILES = ['wikitext-2-test.txt', 'wikitext-2-valid.txt'];
/** RFLO as the paper describes it. It gives no credit over time. */
const RFLO = 'rflo:decay=0';

/**
 * A GRU of twice the units, with no more parameters than the dense one once it is pruned. Only `weight_hh` can be
 * pruned, so both read a narrow embedding, and the larger has a narrower readout.
 */
function prunedTwin(
  hidden: number,
  readout: number,
  width: number,
  symbols: number,
): { sparsity: number; readout: number } {
  const cell = (units: number): number => 3 * units * (width + units + 2);
  const perReadoutUnit = (units: number): number => units + 1 + symbols;
  return {
    sparsity: (cell(2 * hidden) - cell(hidden)) / (3 * (2 * hidden) ** 2),
    readout: Math.floor((readout * perReadoutUnit(hidden)) / perReadoutUnit(2 * hidden)),
  };
}

function bits(results: Results<Setting>, rule: string, model: Setting['model'] = 'plain'): Sample {
  return results.sample({ rule, model }, 'bits');
}

export const snapLanguage: Experiment<Setting> = {
  name: 'snap-language',
  paper: 'Menick et al. 2021',
  fullTime: 'about a day',
  longTime: 'about 9 minutes',
  data: {
    files: FILES,
    source:
      'WikiText-2 (Merity et al.): test.txt and valid.txt in word_language_model/data/wikitext-2 of github.com/pytorch/examples, renamed.',
  },

  plan(size) {
    const { hidden, crop, batch, updates, rate, seeds } = sizeOf(size);
    const candidates = [
      ...grid<Setting>({ rule: ['bptt', 'snap:1', RFLO], model: ['plain'], rate: [rate] }),
      ...grid<Setting>({ rule: ['frozen'], model: ['wide'], rate: [rate] }),
      // UORO's noise may call for a smaller learning rate than the others share.
      ...grid<Setting>({ rule: ['uoro'], model: ['plain', 'wide'], rate: [rate, rate / 3] }),
      ...grid<Setting>({ rule: ['bptt'], model: ['embedded', 'pruned'], rate: [rate] }),
    ];
    return {
      ...tuned(candidates, { over: ['rate'], metric: 'bits', seeds: 1 }),
      seeds,
      budget: `a GRU of ${hidden} units, ${grouped(crop * batch * updates)} bytes`,
    };
  },

  run({ rule, model, rate }, context) {
    const { hidden, readout, crop, ...episodes } = sizeFor(model, context.size);
    const [task, test] = readCharacters(context.data, FILES).map((corpus) => crops(corpus, crop));
    const [symbols, width, steps] = [task.input.inputs, hidden / 4, crop * episodes.updates];
    const twin = prunedTwin(hidden, readout, width, symbols);
    const embedded = (units: number): Training['model'] =>
      stack({ inputs: { symbols }, layers: [embedding({ units: width }), gru({ hidden: units })] });
    const plain = { model: gru({ ...task.input, hidden }) };
    const models = {
      plain,
      wide: plain,
      embedded: { model: embedded(hidden) },
      pruned: {
        model: embedded(2 * hidden),
        pruning: { sparsity: twin.sparsity, end: Math.ceil(0.7 * steps), every: Math.ceil(steps / 50) },
      },
    };
    const training = {
      ...models[model],
      credit: ruleNamed(rule === 'bptt' ? `tbptt:${crop}` : rule),
      optimizer: adam({ rate, schedule: { kind: 'linear', steps } }),
    };
    const deep = {
      ...task,
      readout: { ...task.readout, layers: [model === 'pruned' ? twin.readout : readout] },
    };
    return { bits: learnEpisodes(training, deep, { ...episodes, test }, context).loss / Math.LN2 };
  },

  claims: () => [
    {
      claim:
        'SnAp-1 nears fully unrolled BPTT: it ends nearer to it than to RFLO, which gives no credit over time',
      source: 'Figure 3',
      paper: 'it closely matches BPTT',
      test(results) {
        const [unrolled, immediate] = ['bptt', RFLO].map((rule) => bits(results, rule));
        const halfway = unrolled.map((value, seed) => (value + immediate.values[seed]) / 2);
        return all({
          'SnAp-1 and halfway': lower(bits(results, 'snap:1'), halfway),
          'BPTT and RFLO': lower(unrolled, immediate),
        });
      },
      note: 'SnAp-1 ends about halfway between the two.',
    },
    {
      claim: 'SnAp-1 has a lower validation loss than RFLO and UORO',
      source: 'Figure 3',
      paper: 'it outperforms both',
      test: (results) => each([RFLO, 'uoro'], (rule) => lower(bits(results, 'snap:1'), bits(results, rule))),
    },
    {
      claim: `With ${PAPER_UNITS} units, UORO ends worse than a cell that is not trained`,
      source: 'Figure 3',
      paper: 'it fails to match that baseline',
      test: (results) => higher(bits(results, 'uoro', 'wide'), bits(results, 'frozen', 'wide')),
      note: "UORO's variance grows with the width: with 32 units it beat the frozen cell.",
    },
    {
      claim: 'A GRU of twice the units, pruned to as many parameters, beats the dense one',
      source: 'Table 2',
      paper: '1.48 against 1.55 bits',
      test: (results) => lower(bits(results, 'bptt', 'pruned'), bits(results, 'bptt', 'embedded')),
      note: 'The effect is a few hundredths of a bit, and changes sign between our two sizes. Only the recurrent weights can be pruned here, so the larger GRU pays with a narrower readout. The paper prunes every matrix, over 350,000 updates.',
    },
  ],
};
