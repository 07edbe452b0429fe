/** Bytes of WikiText, with one update for each batch of crops (Menick et al. 2021, section 5.1). */
import { grouped } from '../../core/text.js';
import { ruleNamed } from '../../learner/names.js';
import { gru } from '../../models/cells/gru.js';
import { adam } from '../../models/optimizers.js';
import { type Experiment, grid, listed } from '../experiment.js';
import { crops, readCharacters } from './corpora.js';
import { beats, explained, lowest } from './judging.js';
import { learnEpisodes } from './training.js';

type Setting = { rule: string; pruned: boolean };

const SIZES = {
  tiny: { hidden: 4, layers: [], crop: 8, batch: 2, updates: 4, tests: 1, rate: 1e-2, seeds: 1 },
  default: { hidden: 32, layers: [], crop: 32, batch: 8, updates: 3000, tests: 100, rate: 1e-2, seeds: 2 },
  full: {
    hidden: 128,
    layers: [1024],
    crop: 128,
    batch: 16,
    updates: 20_000,
    tests: 200,
    rate: 1e-3,
    seeds: 3,
  },
};
const FILES = ['wikitext-2-test.txt', 'wikitext-2-valid.txt'];
const RULES = ['bptt', 'snap:1', 'rflo:decay=0', 'uoro', 'frozen', 'rflo'];

export const snapLanguage: Experiment<Setting> = {
  name: 'snap-language',
  paper: 'Menick et al. 2021',
  fullTime: 'about 13 hours',
  data: {
    files: FILES,
    source:
      'WikiText-2 (Merity et al.): test.txt and valid.txt in word_language_model/data/wikitext-2 of github.com/pytorch/examples, renamed.',
  },

  plan(size) {
    const { hidden, crop, batch, updates, seeds } = SIZES[size];
    const settings = [...grid<Setting>({ rule: RULES, pruned: [false] }), { rule: 'bptt', pruned: true }];
    return { settings, seeds, budget: `a GRU of ${hidden} units, ${grouped(crop * batch * updates)} bytes` };
  },

  run({ rule, pruned }, context) {
    const { hidden, layers, crop, rate, ...episodes } = SIZES[context.size];
    const [task, test] = readCharacters(context.data, FILES).map((corpus) => crops(corpus, crop));
    const steps = crop * episodes.updates;
    const training = {
      // Twice the units with a quarter of the connections leaves as many recurrent weights.
      cell: gru({ ...task.input, hidden: pruned ? 2 * hidden : hidden }),
      pruning: pruned
        ? { sparsity: 0.75, end: Math.ceil(0.7 * steps), every: Math.ceil(steps / 50) }
        : undefined,
      credit: ruleNamed(rule === 'bptt' ? `tbptt:${crop}` : rule),
      optimizer: adam({ rate, schedule: { kind: 'linear', steps } }),
    };
    const deep = { ...task, readout: { ...task.readout, layers } };
    return { bits: learnEpisodes(training, deep, { ...episodes, test }, context).loss / Math.LN2 };
  },

  judge(results, size) {
    const bits = RULES.map((rule) => lowest(results, { rule, pruned: false }, 'bits'));
    const [bptt, snap, rflo, uoro, frozen] = bits;
    const pruned = lowest(results, { pruned: true }, 'bits');
    const note = 'The paper has a far larger model and a far longer run.';
    return explained(size, [
      {
        claim: 'SnAp-1 nears BPTT: it makes over three quarters of its gain on a frozen cell',
        paper: 'close to BPTT',
        measured: `validation bits a byte: snap:1 ${snap}; BPTT ${bptt}; frozen ${frozen}`,
        holds: frozen.mean - snap.mean > 0.75 * (frozen.mean - bptt.mean),
        note,
      },
      {
        claim: 'SnAp-1 beats RFLO with the immediate influence alone, UORO and a frozen cell',
        paper: 'beats all three',
        measured: listed(RULES.slice(1), bits.slice(1)),
        holds: [rflo, uoro, frozen].every((other) => beats(snap, other)),
        note,
      },
      {
        claim: 'A GRU of twice the units, pruned to as many recurrent weights, beats the dense one',
        paper: '1.48 against 1.55 bits',
        measured: `${pruned} against ${bptt}`,
        holds: beats(pruned, bptt),
        note,
      },
    ]);
  },
};
