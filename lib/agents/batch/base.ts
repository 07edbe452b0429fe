/** What the methods of this folder share: the shape of their networks, and their bookkeeping. */
import type { Snapshot } from '../../io/checkpoint.js';
import { mlpLayers, type Layer, type NetworkOptions } from '../../models/network.js';
import { actionLength, isDiscrete } from '../../tasks/environments/spaces.js';
import type { Actor, Choice, Method, MethodContext, Transition } from '../method.js';
import { Parts } from './parts.js';

/** Halves each side of an image, rounding down; as a transposed convolution it doubles them. */
export const HALVING = { kernel: 4, stride: 2, padding: 1 };
export const RELU: Layer = { kind: 'activation', name: 'relu' };

/** A network of `dense` layers that reads observations. Images first pass through convolutions. */
export function observing(
  shape: readonly number[],
  inputs: number,
  dense: Layer[],
): Pick<NetworkOptions, 'inputs' | 'layers'> {
  let side = Math.min(shape[0], shape[1]);
  if (shape.length !== 3 || side < 5) return { inputs, layers: dense };
  const layers: Layer[] = [];
  for (; side > 12; side >>= 1) layers.push({ kind: 'conv', channels: 16, ...HALVING }, RELU);
  return { inputs: shape, layers: [...layers, { kind: 'conv', channels: 16, kernel: 3 }, RELU, ...dense] };
}

/** An MLP whose outputs start near zero, so that a policy starts uniform and a value at nothing. */
export function quietMlp(shape: Parameters<typeof mlpLayers>[0]): Layer[] {
  return [...mlpLayers(shape).slice(0, -1), { kind: 'dense', units: shape.outputs, gain: 0.01 }];
}

export abstract class BatchMethod implements Method {
  protected readonly parts: Parts;
  /** The last action: an index, or a point in coordinates where the bounds are −1 and 1. */
  protected readonly action: Float32Array;

  constructor(protected readonly context: MethodContext) {
    this.parts = new Parts(context.seed);
    this.action = this.parts.array('action', new Float32Array(actionLength(context.actions)));
  }

  abstract act(observation: Float32Array, first: boolean): Choice;
  abstract learn(transition: Transition): void;
  abstract actor(): Actor;

  parameters(): Record<string, Float32Array> {
    return this.parts.parameters();
  }

  snapshot(): Snapshot {
    return { content: null, tensors: this.parts.snapshot() };
  }

  restore({ tensors }: Snapshot): void {
    this.parts.restore(tensors);
  }

  dispose(): void {
    this.parts.dispose();
  }

  /** An action in the environment's units. */
  protected choice(action: Float32Array): Choice {
    const { actions } = this.context;
    if (isDiscrete(actions)) return action[0];
    return action.map((unit, i) => actions.low[i] + ((unit + 1) / 2) * (actions.high[i] - actions.low[i]));
  }
}
