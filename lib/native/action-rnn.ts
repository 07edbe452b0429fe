/** The types of native/binding/action_rnn.cpp. native/api/action_rnn.h says what each function does. */
import { addon, isa } from './addon.js';

export interface ActionRnnSpec {
  inputs: number;
  units: number;
  /** The number of sets of weights. */
  actions: number;
  slots: number;
  activation: string;
}

export interface NativeActionRnn {
  buffers: Record<'weights' | 'inputs' | 'actions' | 'states' | 'tangents' | 'cotangent', Float32Array>;
  forward(last: number, depth: number): void;
  backward(last: number, depth: number, gradient: Float32Array): void;
  forwardTangent(last: number, depth: number, direction: Float32Array): void;
  backwardTangent(
    last: number,
    depth: number,
    direction: Float32Array,
    gradient: Float32Array,
    product: Float32Array,
  ): void;
  scaleUnits(from: Float32Array, to: Float32Array, add: boolean): void;
  pack(vector: Float32Array, flat: Float32Array): void;
  unpack(flat: Float32Array, vector: Float32Array): void;
  dispose(): void;
}

export function nativeActionRnn(spec: ActionRnnSpec): NativeActionRnn {
  return addon<{ actionRnn(isa: string, spec: ActionRnnSpec): NativeActionRnn }>().actionRnn(isa(), spec);
}
