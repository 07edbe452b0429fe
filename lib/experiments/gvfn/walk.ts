import type { HiddenWorld } from '../../tasks/hidden-world.js';
import type { RecurrentPredictor } from '../../value/gvfn/predictor.js';
import type { Metrics, RunContext } from '../experiment.js';

const POINTS = 100;

/** The options that fit a learner to a world, with a linear readout that answers the world's targets. */
export function fittedTo(world: HiddenWorld): { inputs: number; actions: number } {
  return { inputs: world.observation.length, actions: world.actions };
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
