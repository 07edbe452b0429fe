/** The training loops that the supervised experiments share. */
import { Random } from '../../core/random.js';
import { frozen } from '../../credit/frozen.js';
import type { LearnerOptions } from '../../learner/config.js';
import { learnerOf, using } from '../../learner/gradients.js';
import { Learner } from '../../learner/learner.js';
import { sgd } from '../../models/optimizers.js';
import type { Sequence, SequenceTask } from '../../tasks/sequences/sequence.js';
import type { RunContext } from '../experiment.js';

const CURVE_POINTS = 50;

/** Means over the targets. `loss` is in nats or is the squared error; `error` is the share of wrong classes. */
export type Score = { loss: number; error: number };

export function meanScore(scores: Score[]): Score {
  const of = (key: keyof Score): number =>
    scores.reduce((total, score) => total + score[key], 0) / scores.length;
  return { loss: of('loss'), error: of('error') };
}

export function draw(task: SequenceTask, random: Random, count: number): Sequence[] {
  return Array.from({ length: count }, () => task.draw(random));
}

/** Feeds the steps from `from` up to `to` of one sequence for each stream. All have targets at the same steps. */
export function feed(
  learner: Learner,
  { readout: { outputs, loss: kind }, length }: SequenceTask,
  sequences: Sequence[],
  { learns = true, from = 0, to = length } = {},
): Score {
  const batch = sequences.length;
  const width = sequences[0].inputs.length / length;
  const [x, y, output] = [width, 1, outputs].map((size) => new Float32Array(batch * size));
  let [loss, wrong, scored] = [0, 0, 0];
  for (let t = from; t < to; t++) {
    for (let stream = 0; stream < batch; stream++) {
      const { inputs, targets } = sequences[stream];
      for (let i = 0; i < width; i++) x[stream * width + i] = inputs[t * width + i];
      y[stream] = targets[t];
    }
    learner.step(x, output);
    if (Number.isNaN(y[0])) continue;
    if (learns) learner.learn(y);
    scored += batch;
    for (let stream = 0, at = 0; stream < batch; stream++, at += outputs) {
      if (kind !== 'crossEntropy') {
        loss += (output[at] - y[stream]) ** 2;
        continue;
      }
      const given = output[at + y[stream]];
      loss -= Math.log(Math.max(given, 2 ** -126));
      let rival = 0;
      while (rival < outputs && (output[at + rival] < given || rival === y[stream])) rival++;
      if (rival < outputs) wrong++;
    }
  }
  return { loss: loss / scored, error: wrong / scored };
}

/** One batch of new sequences, from a cleared state. */
export function episode(
  learner: Learner,
  task: SequenceTask,
  random: Random,
  batch: number,
  learns = true,
): Score {
  const score = feed(learner, task, draw(task, random, batch), { learns });
  learner.reset();
  return score;
}

export type Training = Pick<LearnerOptions, 'model' | 'credit' | 'optimizer' | 'updateEvery' | 'pruning'> & {
  /** Changes the first weights. */
  prepare?: (learner: Learner) => void;
};

/** Builds a learner for the task, and frees it after `use`. */
export function withLearner<Result>(
  { prepare, ...training }: Training,
  { readout }: SequenceTask,
  { batch = 1, seed }: { batch?: number; seed: number },
  use: (learner: Learner) => Result,
): Result {
  return using(new Learner({ ...training, readout, batch, seed }), (learner) => {
    prepare?.(learner);
    return use(learner);
  });
}

/** Learns from one long sequence, and returns the scores of its equal stretches, of which there are at most `most`. */
export function learnOnline(
  learner: Learner,
  task: SequenceTask,
  { seed, record }: RunContext,
  most = CURVE_POINTS,
): Score[] {
  const stream = [task.draw(new Random(seed, 'task'))];
  const points = Math.min(most, Math.ceil(task.length / 100));
  return Array.from({ length: points }, (_, point) => {
    const [from, to] = [point, point + 1].map((share) => Math.round((share * task.length) / points));
    const score = feed(learner, task, stream, { from, to });
    record(to, score);
    return score;
  });
}

/** The score of the learner's weights on other sequences. A copy is fed, as FPP learns even at a step without a target. */
export function heldOutScore(learner: Learner, task: SequenceTask, sequences: Sequence[]): Score {
  const held = { credit: frozen(), optimizer: sgd({ rate: 0 }), batch: sequences.length };
  return using(learnerOf({ ...learner.config, parameters: learner.parameters() }, held), (copy) =>
    feed(copy, task, sequences, { learns: false }),
  );
}

export interface Episodes {
  batch: number;
  /** One for each batch of sequences. */
  updates: number;
  /** The batches that the result is scored on, drawn from `test` if that is given. */
  tests: number;
  test?: SequenceTask;
}

/** Learns from batches of sequences. Returns the score on new ones, and the mean loss during training. */
export function learnEpisodes(
  training: Omit<Training, 'updateEvery'>,
  task: SequenceTask,
  { batch, updates, tests, test = task }: Episodes,
  { seed, record }: RunContext,
): Score & { trainingLoss: number } {
  return withLearner({ ...training, updateEvery: task.length }, task, { batch, seed }, (learner) => {
    const random = new Random(seed, 'task');
    const stretch = Math.ceil(updates / CURVE_POINTS);
    const scores: Score[] = [];
    while (scores.length < updates) {
      scores.push(episode(learner, task, random, batch));
      if (scores.length % stretch === 0) record(scores.length, meanScore(scores.slice(-stretch)));
    }
    const unseen = new Random(0, 'test');
    const tested = Array.from({ length: tests }, () => episode(learner, test, unseen, batch, false));
    return { ...meanScore(tested), trainingLoss: meanScore(scores).loss };
  });
}

/** The usual start of an LSTM without chrono initialisation: every forget gate has the same bias. */
export function forgetBias(bias: number): (learner: Learner) => void {
  return (learner) => {
    const { bias_ih, bias_hh } = learner.parameters();
    const hidden = bias_ih.length / 4;
    learner.setParameters({
      bias_ih: bias_ih.fill(bias, hidden, 2 * hidden),
      bias_hh: bias_hh.fill(0, hidden, 2 * hidden),
    });
  };
}
