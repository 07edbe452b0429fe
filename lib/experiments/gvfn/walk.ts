/** What the experiments on partly observed worlds share. */
import { sgd } from '../../models/optimizers.js';
import type { HiddenWorld } from '../../tasks/hidden-world.js';
import { AuxiliaryRnn, GvfNetwork, type GvfnRuleConfig, type GvfQuestion } from '../../value/gvfn/index.js';
import type { RecurrentPredictor } from '../../value/gvfn/predictor.js';
import type { RunContext } from '../experiment.js';
import type { Metrics, Results, Sample } from '../results.js';
import { type Tuned, tuned } from '../tuning.js';

export const PAPER = 'Schlegel et al. 2018';

export type WalkSetting = { learner: string; truncation: number; rate: number };

/** The paper's step sizes: 0.1·1.5ⁱ for i from −6 to 6, and at most 1. */
export const PAPER_RATES = Array.from({ length: 13 }, (_, i) =>
  Math.min(1, Number((0.1 * 1.5 ** (i - 6)).toPrecision(2))),
);

/** A final error below this counts as learned. Without memory, it is above 0.2 in both worlds. */
export const LEARNED = 0.05;
const POINTS = 100;

export function worldGvfn(
  world: HiddenWorld,
  questions: GvfQuestion[],
  rule: GvfnRuleConfig,
  rate: number,
  seed: number,
): GvfNetwork {
  return new GvfNetwork({
    inputs: world.observation.length,
    actions: world.actions,
    questions,
    activation: 'sigmoid',
    rule,
    optimizer: sgd({ rate }),
    // The state lies in the unit cube, so this keeps the readout's steps in bounds at any width.
    readout: { questions: world.targets, optimizer: sgd({ rate: 0.5 / questions.length }) },
    seed,
  });
}

export function worldRnn(
  world: HiddenWorld,
  auxiliary: GvfQuestion[],
  hidden: number,
  { truncation, rate }: WalkSetting,
  seed: number,
): AuxiliaryRnn {
  return new AuxiliaryRnn({
    inputs: world.observation.length,
    actions: world.actions,
    questions: auxiliary,
    hidden,
    truncation,
    optimizer: sgd({ rate }),
    readout: { questions: world.targets, optimizer: sgd({ rate: 0.5 / hidden }) },
    seed,
  });
}

/**
 * Lets a learner follow a world, and disposes of it. The error of a step is the root mean square, over the targets, of
 * the readout's distance from the true answers. `overall` is its mean over the run, and `final` over the last tenth.
 */
export function walk(
  learner: RecurrentPredictor,
  world: HiddenWorld,
  steps: number,
  { record }: RunContext,
): Metrics {
  const answers = learner.start(world.observation);
  const outputs = learner.predict();
  const stretch = Math.ceil(steps / POINTS);
  const metrics = { overall: 0, final: 0 };
  try {
    for (let point = 1; point <= POINTS; point++) {
      let error = 0;
      for (let i = 0; i < stretch; i++) {
        learner.step(world.step(), answers);
        learner.predict(outputs);
        let square = 0;
        for (let j = 0; j < outputs.length; j++) square += (outputs[j] - world.answer(j)) ** 2;
        error += Math.sqrt(square / outputs.length) / stretch;
      }
      record(point * stretch, { error });
      metrics.overall += error / POINTS;
      if (point > 0.9 * POINTS) metrics.final += error / (0.1 * POINTS);
    }
    return metrics;
  } finally {
    learner.dispose();
  }
}

/** Keeps the rate that does best over the whole run, which is how the paper chooses. */
export function atBestRates(candidates: WalkSetting[], seeds: number): Tuned<WalkSetting> {
  return tuned(candidates, { over: ['rate'], metric: 'overall', seeds });
}

/** A run that diverged counts as 1, the distance between a true answer and a false one. */
export function errorOf(
  results: Results<WalkSetting>,
  learner: string,
  truncation: number,
  metric = 'final',
): Sample {
  return results.sample({ learner, truncation }, metric).atMost(1);
}
