/** UORO against short windows on two synthetic texts (Tallec 2019, section 3.7). */
import { Random } from '../../core/random.js';
import { figure, grouped } from '../../core/text.js';
import { ruleNamed } from '../../learner/names.js';
import { gru } from '../../models/cells/gru.js';
import { lstm } from '../../models/cells/lstm.js';
import { embedding, stack } from '../../models/layers.js';
import { adam } from '../../models/optimizers.js';
import type { SequenceTask } from '../../tasks/sequences/sequence.js';
import { anbn, ANBN_ENTROPY, BRACKETS_ENTROPY, distantBrackets } from '../../tasks/sequences/streams.js';
import { type Experiment, grid, type Size, sized, type Statement } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { all, each, lower, meanOf } from '../verdict.js';
import { learnOnline, meanScore, type Training, withLearner } from './training.js';

type Cell = 'LSTM' | 'GRU';
type Setting = { cell: Cell; rule: string };
type Sizes = (size: Size) => { hidden: number; steps: number; rate: number; seeds: number };

/** The score is the mean over this many last steps, as in table 3.1. */
const RECENT = 100_000;

/**
 * The models of the authors' code. Their LSTM reads a learned N(0, 1) embedding as wide as itself, and has −0.3 added
 * to its forget gates. Their GRU has N(0, 1) input weights.
 */
function modelOf(cell: Cell, symbols: number, hidden: number): Pick<Training, 'model' | 'prepare'> {
  if (cell === 'GRU') {
    return {
      model: gru({ inputs: symbols, symbols: true, hidden }),
      prepare(learner) {
        const random = new Random(learner.config.seed ?? 0, 'normal weights');
        learner.setParameters({ weight_ih: learner.parameters().weight_ih.map(() => random.normal()) });
      },
    };
  }
  return {
    model: stack({ inputs: { symbols }, layers: [embedding({ units: hidden }), lstm({ hidden })] }),
    prepare(learner) {
      const name = 'layers.1.bias_ih';
      const shifted = (bias: number, i: number): number =>
        i >= hidden && i < 2 * hidden ? bias - 0.3 : bias;
      learner.setParameters({ [name]: learner.parameters()[name].map(shifted) });
    },
  };
}

/** Both run Adam at the learning rate γ/(1 + α√t), where `decay` is α. */
function onText(
  text: (length: number) => SequenceTask,
  settings: Setting[],
  decay: number,
  sizes: Sizes,
): Pick<Experiment<Setting>, 'paper' | 'plan' | 'run'> {
  return {
    paper: 'Tallec 2019',
    plan(size) {
      const { hidden, steps, rate, seeds } = sizes(size);
      return {
        settings,
        seeds,
        budget: `${hidden} units, ${grouped(steps)} steps, a learning rate of ${rate}`,
      };
    },
    run({ cell, rule }, context) {
      const { hidden, steps, rate } = sizes(context.size);
      const task = text(steps);
      const training = {
        ...modelOf(cell, task.input.inputs, hidden),
        credit: ruleNamed(rule),
        optimizer: adam({ rate, schedule: { kind: 'inverseSqrt', scale: decay } }),
      };
      const scores = withLearner(training, task, context, (learner) =>
        learnOnline(learner, task, context, 100),
      );
      const recent = scores.slice(-Math.ceil((RECENT * scores.length) / steps));
      return { bits: meanScore(recent).loss / Math.LN2 };
    },
  };
}

function bits(results: Results<Setting>, cell: Cell, rule: string): Sample {
  return results.sample({ cell, rule }, 'bits');
}

function nearOptimal(
  cell: Cell,
  rule: string,
  name: string,
  paper: number,
  note?: string,
): Statement<Setting> {
  return {
    claim: `${name} brings the ${cell} within a quarter of the entropy, ${figure(ANBN_ENTROPY)} bits`,
    source: 'Table 3.1',
    paper: `${paper} bits`,
    test: (results) => meanOf(bits(results, cell, rule), { below: 1.25 * ANBN_ENTROPY }),
    note,
  };
}

/** Why UORO falls short, where it does. */
function shortfall(size: Size, cell: Cell): string {
  if (size !== 'full')
    return 'The default size is too small for UORO: its noise slows it, and a higher learning rate makes it unstable.';
  return cell === 'GRU'
    ? "The loss is still falling slowly. Our GRU resets its state after the recurrent product, and the authors' before it; their normalisers are ruled out."
    : 'Runs differ widely in when they leave the plateau of no memory, and the late ones are still learning at the end.';
}

export const anbnExperiment: Experiment<Setting> = {
  name: 'anbn',
  fullTime: 'about 30 minutes',
  ...onText(
    anbn,
    [
      ...grid<Setting>({ cell: ['LSTM'], rule: ['uoro', 'tbptt:1', 'tbptt:16'] }),
      ...grid<Setting>({ cell: ['GRU'], rule: ['uoro', 'tbptt:1', 'tbptt:2'] }),
    ],
    0.03,
    sized({
      tiny: { hidden: 4, steps: 500, rate: 1e-2, seeds: 1 },
      default: { hidden: 16, steps: 2_500_000, rate: 3e-3, seeds: 5 },
      full: { hidden: 64, steps: 10_000_000, rate: 1e-3, seeds: 5 },
    }),
  ),

  claims: (size) => [
    nearOptimal('LSTM', 'uoro', 'UORO', 0.147, shortfall(size, 'LSTM')),
    nearOptimal('GRU', 'uoro', 'UORO', 0.155, shortfall(size, 'GRU')),
    nearOptimal('LSTM', 'tbptt:16', 'A window of 16', 0.144),
    {
      claim: 'With the LSTM, UORO beats a window of 1',
      source: 'Table 3.1',
      paper: '0.147 against 0.178 bits',
      test: (results) => lower(bits(results, 'LSTM', 'uoro'), bits(results, 'LSTM', 'tbptt:1')),
      note: shortfall(size, 'LSTM'),
    },
    {
      claim: 'With the GRU, UORO beats windows of 1 and 2',
      source: 'Table 3.1',
      paper: '0.155 against 0.231 and 0.285 bits',
      test: (results) =>
        each(['tbptt:1', 'tbptt:2'], (rule) =>
          lower(bits(results, 'GRU', 'uoro'), bits(results, 'GRU', rule)),
        ),
      note: shortfall(size, 'GRU'),
    },
  ],
};

const CELLS = ['LSTM', 'GRU'] as const;

export const distantBracketsExperiment: Experiment<Setting> = {
  name: 'distant-brackets',
  fullTime: 'about 20 minutes',
  ...onText(
    distantBrackets,
    grid<Setting>({ cell: CELLS, rule: ['uoro', 'tbptt:4'] }),
    0.015,
    sized({
      tiny: { hidden: 4, steps: 500, rate: 1e-2, seeds: 1 },
      default: { hidden: 32, steps: 2_000_000, rate: 3e-3, seeds: 5 },
      full: { hidden: 64, steps: 10_000_000, rate: 1e-3, seeds: 5 },
    }),
  ),

  claims(size) {
    const { optimal, memoryless } = BRACKETS_ENTROPY;
    return CELLS.map((cell) => ({
      claim: `With the ${cell}, UORO beats a window of 4, and ends nearer the entropy (${figure(optimal)} bits) than the best without memory (${figure(memoryless)})`,
      source: 'Figure 3.2b',
      paper: `UORO is near optimal; the window ${cell === 'LSTM' ? 'stays near the best without memory' : 'learns slowly'}`,
      test: (results) =>
        all({
          UORO: meanOf(bits(results, cell, 'uoro'), { below: (optimal + memoryless) / 2 }),
          'against the window': lower(bits(results, cell, 'uoro'), bits(results, cell, 'tbptt:4')),
        }),
      note: shortfall(size, cell),
    }));
  },
};
