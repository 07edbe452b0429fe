/** What the experiments on fixed-point propagation share (Nath et al. 2020, section 5). */
import { fpp, type FppConfig } from '../../credit/fpp.js';
import { tbptt } from '../../credit/tbptt.js';
import type { Learner } from '../../learner/learner.js';
import { cellNamed } from '../../learner/names.js';
import { rmsprop } from '../../models/optimizers.js';
import type { SequenceTask } from '../../tasks/sequences/sequence.js';
import { grid } from '../experiment.js';
import type { Results } from '../results.js';
import { each, type Finding, lower } from '../verdict.js';
import type { Training } from './training.js';

export const PAPER = 'Nath et al. 2020';
export const PAPER_RATES = [1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2];

/** `method` is `sliding`, `disjoint`, or else a form of FPP. */
export type Setting = { task: string; method: string; window: number; rate: number };
const WINDOWS = ['sliding', 'disjoint'];

export function contenders(task: string, windows: number[], rates: number[]): Setting[] {
  return grid<Setting>({ task: [task], window: windows, method: ['fpp', ...WINDOWS], rate: rates });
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

export function trainingOf(
  { method, window, rate }: Setting,
  { input }: SequenceTask,
  [cell, hidden]: [kind: string, hidden: number],
  replay: Partial<Omit<FppConfig, 'kind' | 'window'>>,
): Training {
  return {
    model: cellNamed(cell, { ...input, hidden }),
    credit: WINDOWS.includes(method)
      ? tbptt({ window, sliding: method === 'sliding' })
      : fpp({ window, ...replay }),
    updateEvery: method === 'disjoint' ? window : 1,
    optimizer: rmsprop({ rate }),
    prepare: cell === 'rnn' ? glorot : undefined,
  };
}

/** Whether FPP scores lower than both kinds of window. */
export function beatsWindows(
  results: Results<Setting>,
  task: string,
  window: number,
  metric = 'score',
): Finding {
  const score = (method: string) => results.sample({ task, window, method }, metric);
  return each(WINDOWS, (method) => lower(score('fpp'), score(method)));
}
