import { take, vector } from '../../io/checkpoint.js';
import type { Network } from '../../models/network.js';
import type { Model } from './model-function.js';

/** A feed-forward network. Its outputs are worked out when asked for, so they always have the present weights. */
export function networkModel(network: Network): Model {
  const present = new Float32Array(network.inputs);
  let evaluated = false;
  const changed = (): void => {
    evaluated = false;
  };
  const values = (): Float32Array => {
    if (!evaluated) network.evaluate(present);
    evaluated = true;
    return network.output;
  };
  return {
    weights: network.weights,
    changed,
    reset: changed,
    values,
    moveTo(observation) {
      present.set(observation);
      changed();
    },
    peek(observation) {
      changed();
      return network.evaluate(observation as Float32Array);
    },
    gradient(output, into) {
      values();
      network.gradientOf(output, into);
    },
    hessianProduct(direction, into) {
      values();
      network.cotangent.fill(0)[0] = 1;
      network.hessianProduct(direction, into);
    },
    parameters: () => network.parameters(),
    setParameters(named) {
      network.setParameters(named as Record<string, Float32Array>);
      changed();
    },
    pack: (held) => network.pack(held),
    unpack: (flat, into) => network.unpack(flat, into),
    snapshot: () => ({ content: null, tensors: { ...network.snapshot(), observation: vector(present) } }),
    restore({ tensors }) {
      network.restore(tensors);
      present.set(take(tensors, 'observation', Float32Array, present.length));
      changed();
    },
    dispose: () => network.dispose(),
  };
}
