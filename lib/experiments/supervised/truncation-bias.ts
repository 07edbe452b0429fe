/** UORO against short windows on two synthetic texts (Tallec 2019, section 3.7). */
import { grouped } from '../../core/text.js';
import { cellNamed, ruleNamed } from '../../learner/names.js';
import { adam } from '../../models/optimizers.js';
import type { SequenceTask } from '../../tasks/sequences/sequence.js';
import { anbn, ANBN_ENTROPY, BRACKETS_ENTROPY, distantBrackets } from '../../tasks/sequences/streams.js';
import { type Experiment, figure, grid, listed, type Size } from '../experiment.js';
import { beats, explained, lowest, under } from './judging.js';
import { learnOnline } from './training.js';

type Setting = { cell: string; rule: string; rate: number };
type Sizes = Record<Size, { hidden: number; steps: number; rates: number[]; seeds: number }>;

const CELLS = ['lstm', 'gru'];

/** Both run Adam at the rate γ/(1 + α√t), where `decay` is α. */
function onText(
  text: (length: number) => SequenceTask,
  rules: string[],
  decay: number,
  sizes: Sizes,
): Pick<Experiment<Setting>, 'paper' | 'plan' | 'run'> {
  return {
    paper: 'Tallec 2019',
    plan(size) {
      const { hidden, steps, rates, seeds } = sizes[size];
      const settings = grid<Setting>({ cell: CELLS, rule: rules, rate: rates });
      return { settings, seeds, budget: `${hidden} units, ${grouped(steps)} steps` };
    },
    run({ cell, rule, rate }, context) {
      const { hidden, steps } = sizes[context.size];
      const task = text(steps);
      const training = {
        cell: cellNamed(cell, { ...task.input, hidden }),
        credit: ruleNamed(rule),
        optimizer: adam({ rate, schedule: { kind: 'inverseSqrt', scale: decay } }),
      };
      return { bits: learnOnline(training, task, context).recent.loss / Math.LN2 };
    },
  };
}

const ANBN_RULES = ['uoro', 'tbptt:1', 'tbptt:2'];

export const anbnExperiment: Experiment<Setting> = {
  name: 'anbn',
  fullTime: 'about 30 minutes',
  ...onText(anbn, ANBN_RULES, 0.03, {
    tiny: { hidden: 4, steps: 500, rates: [1e-2], seeds: 1 },
    default: { hidden: 32, steps: 1_500_000, rates: [1e-3], seeds: 2 },
    full: { hidden: 64, steps: 10_000_000, rates: [1e-3], seeds: 5 },
  }),

  judge(results, size) {
    const [lstm, gru] = CELLS.map((cell) =>
      ANBN_RULES.map((rule) => lowest(results, { cell, rule }, 'bits')),
    );
    const near = 1.25 * ANBN_ENTROPY;
    const note =
      "UORO's gradient tests as unbiased, and what holds it back here is its variance. In single runs of an LSTM, rank 8 reached 0.161 bits and SnAp-1 0.151, while rank 1 with the paper's 64 units and 10 million steps reached 0.213. Why the paper's rank 1 did better is not known.";
    const nears = (cell: string, paper: number, [uoro]: typeof lstm) => ({
      claim: `UORO brings ${cell} within a quarter of the entropy, ${figure(ANBN_ENTROPY)} bits`,
      paper: `${paper} bits`,
      measured: `${uoro} bits`,
      holds: under(uoro, near),
      note,
    });
    return explained(size, [
      nears('an LSTM', 0.147, lstm),
      nears('a GRU', 0.155, gru),
      {
        claim: 'With an LSTM, UORO beats a window of 1',
        paper: '0.147 against 0.178 bits; a window of 2 reaches 0.149',
        measured: listed(ANBN_RULES, lstm),
        holds: beats(lstm[0], lstm[1]),
        note,
      },
      {
        claim: 'With a GRU, UORO beats windows of 1 and 2',
        paper: '0.155 against 0.231 and 0.285 bits',
        measured: listed(ANBN_RULES, gru),
        holds: beats(gru[0], gru[1]) && beats(gru[0], gru[2]),
        note,
      },
    ]);
  },
};

const BRACKET_RULES = ['uoro', 'tbptt:4'];

export const distantBracketsExperiment: Experiment<Setting> = {
  name: 'distant-brackets',
  fullTime: 'about 20 minutes',
  ...onText(distantBrackets, BRACKET_RULES, 0.015, {
    tiny: { hidden: 4, steps: 500, rates: [1e-2], seeds: 1 },
    default: { hidden: 32, steps: 1_500_000, rates: [1.5e-3], seeds: 2 },
    full: { hidden: 64, steps: 10_000_000, rates: [1e-3], seeds: 5 },
  }),

  judge(results, size) {
    const { optimal, memoryless } = BRACKETS_ENTROPY;
    const claims = CELLS.map((cell) => {
      const [uoro, window] = BRACKET_RULES.map((rule) => lowest(results, { cell, rule }, 'bits'));
      return {
        claim: `With the ${cell.toUpperCase()}, UORO beats a window of 4, and ends nearer the entropy (${figure(optimal)} bits) than the best without memory (${figure(memoryless)})`,
        paper: `UORO is near optimal; the window ${cell === 'lstm' ? 'stays near the best without memory' : 'learns slowly'}`,
        measured: listed(BRACKET_RULES, [uoro, window]),
        holds: beats(uoro, window) && under(uoro, (optimal + memoryless) / 2),
        note: "This size is too short: UORO has only begun to use its memory. One run with the paper's 64 units and 10 million steps reached 1.82 bits with an LSTM and 1.73 with a GRU, both still falling.",
      };
    });
    return explained(size, claims);
  },
};
