/** The types of native/binding/network.cpp. */
import { addon, isa } from './addon.js';

export interface ImageShape {
  height: number;
  width: number;
  channels: number;
}

export interface NativeLayer {
  kind: 'dense' | 'conv' | 'convTranspose' | 'layerNorm' | 'activation';
  input: ImageShape;
  output: ImageShape;
  kernel?: number;
  stride?: number;
  padding?: number;
  /** Of an activation. */
  name?: string;
}

export interface NetworkSpec {
  layers: NativeLayer[];
  batch: number;
}

export interface NativeNetwork {
  buffers: Record<'weights' | 'gradient' | 'input' | 'inputGradient' | 'output' | 'cotangent', Float32Array>;
  forward(rows: number): void;
  /** `into` is undefined for the bound gradient, and null for none. */
  backward(into: Float32Array | null | undefined, add: boolean, toInputs: boolean): void;
  hessianProduct(direction: Float32Array, into: Float32Array): void;
  pack(vector: Float32Array, flat: Float32Array): void;
  unpack(flat: Float32Array, into: Float32Array): void;
  dispose(): void;
}

interface Functions {
  networkBytes(isa: string, spec: NetworkSpec): number;
  network(isa: string, spec: NetworkSpec): NativeNetwork;
}

export function networkBytes(spec: NetworkSpec): number {
  return addon<Functions>().networkBytes(isa(), spec);
}

export function nativeNetwork(spec: NetworkSpec): NativeNetwork {
  return addon<Functions>().network(isa(), spec);
}
