import type { Vector } from '../../core/vectors.js';
import { take, vector } from '../../io/checkpoint.js';
import type { RecurrentFunction } from '../../learner/recurrent-function.js';
import type { Model } from './model-function.js';

/** A cell with a credit rule. It cannot take a step again, so its outputs stay those of the weights that it had then. */
export function recurrentModel(cell: RecurrentFunction, outputs: number): Model {
  const [latest, cotangent] = [new Float32Array(outputs), new Float32Array(outputs)];
  return {
    weights: cell.weights,
    changed() {},
    reset: () => cell.reset(),
    moveTo: (observation) => latest.set(cell.step(observation)),
    values: () => latest,
    peek: (observation) => cell.peek(observation as Float32Array),
    gradient(output, into) {
      cotangent.fill(0)[output] = 1;
      cell.gradient(cotangent, into);
    },
    parameters: () => cell.parameters(),
    setParameters: (named) => cell.setParameters(named as Record<string, Vector>),
    pack: (held) => cell.pack(held),
    unpack: (flat, into) => cell.unpack(flat, into),
    snapshot() {
      const { content, tensors } = cell.snapshot();
      return { content, tensors: { ...tensors, 'rule.outputs': vector(latest) } };
    },
    restore(snapshot) {
      cell.restore(snapshot);
      latest.set(take(snapshot.tensors, 'rule.outputs', Float32Array, outputs));
    },
    dispose: () => cell.dispose(),
  };
}
