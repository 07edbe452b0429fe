/** `run: 'task'`: a Learner on one of the built-in streams. Cells and rules are written as for `tracegrad audit`. */
import * as v from 'valibot';
import { belowOne, options, parse, positive, whole } from '../../core/options.js';
import { Random } from '../../core/random.js';
import { feed, meanScore, type Score } from '../../experiments/supervised/training.js';
import { Learner } from '../../learner/learner.js';
import { cellNamed, optimizerNamed, ruleNamed } from '../../learner/names.js';
import { streamNamed } from '../../tasks/sequences/registry.js';
import type { RunConfig, RunMetrics, SweepContext } from '../types.js';
import { checkpointWhenDue, CURVE_POINTS, firstSetting, type Target, valuesGiven } from './target.js';

/** A stretch of this many steps holds a target in every task. */
const SHORTEST_STRETCH = 100;

const WHERE = 'run: "task"';
const schema = options({
  task: v.string("a task's name"),
  steps: whole(SHORTEST_STRETCH, 10_000_000),
  cell: v.optional(v.string('a cell such as "lstm:chrono=100"'), 'gru'),
  hidden: v.optional(whole(1), 32),
  sparsity: v.optional(belowOne),
  credit: v.optional(v.string('a rule such as "snap:2"'), 'snap:1'),
  optimizer: v.optional(v.string('an optimizer such as "sgd:clip=1"'), 'adam'),
  rate: v.optional(positive, 1e-3),
  updateEvery: v.optional(whole(1)),
});

async function runTask(config: RunConfig, context: SweepContext): Promise<RunMetrics> {
  const { seed, record, resumed } = context;
  const { steps, hidden, sparsity, rate, updateEvery, ...names } = parse(WHERE, schema, config);
  const task = streamNamed(names.task, steps);
  const stream = [task.draw(new Random(seed, 'task'))];
  const metricsOf = ({ loss, error }: Score): RunMetrics =>
    task.readout.loss === 'crossEntropy' ? { loss, error } : { loss };
  const learner = resumed
    ? await Learner.load(resumed.files.learner)
    : new Learner({
        cell: cellNamed(names.cell, { ...task.input, hidden, sparsity }),
        readout: task.readout,
        credit: ruleNamed(names.credit),
        optimizer: optimizerNamed(names.optimizer, { rate }),
        updateEvery,
        batch: 1,
        seed,
      });
  try {
    const scores = (resumed?.state ?? []) as Score[];
    const points = Math.min(CURVE_POINTS, Math.floor(steps / SHORTEST_STRETCH));
    const checkpoint = checkpointWhenDue(context);
    while (scores.length < points) {
      const to = Math.round(((scores.length + 1) * steps) / points);
      const score = feed(learner, task, stream, { from: learner.steps, to });
      scores.push(score);
      record(to, metricsOf(score));
      await checkpoint(scores, { learner });
    }
    return metricsOf(meanScore(scores.slice(-Math.ceil(points / 5))));
  } finally {
    learner.dispose();
  }
}

export const taskTarget: Target = {
  required: ['task', 'steps'],
  prepare(search) {
    parse(WHERE, schema, firstSetting(search));
    for (const task of valuesGiven(search, 'task')) streamNamed(String(task), SHORTEST_STRETCH);
    for (const rule of valuesGiven(search, 'credit')) ruleNamed(String(rule));
    return { run: runTask, files: [] };
  },
};
