/** The fused updates of value learning. native/api/traces.h and horde.h say what each computes. */
import { checkStored } from '../core/memory.js';
import { addon, isa } from './addon.js';
import { allocate } from './allocate.js';

interface Optimizer {
  kind: string;
}

export interface NativeTraces {
  /** The fields of TraceScalars, in order. */
  scalars: Float32Array;
  gradient: Float32Array;
  next: Float32Array;
  trace: Float32Array;
  means?: Float32Array;
  squares?: Float32Array;
  accumulate(): void;
  update(count: number, weights?: Float32Array): boolean;
  dispose(): void;
}

/** Traces that hold the weights and the features too. */
export interface NativeLinear extends NativeTraces {
  weights: Float32Array;
  features: Float32Array;
  read(): void;
}

export interface NativeHorde {
  planes: number;
  stride: number;
  observations: Float32Array;
  coefficients: Float32Array;
  readings: Float32Array;
  read(): void;
  updateAndRead(rate: number, auxiliaryRate: number, regularization: number, count: number): void;
  get(plane: number, matrix: Float32Array): void;
  set(plane: number, matrix: Float32Array): void;
  dispose(): void;
}

interface HordeShape {
  questions: number;
  features: number;
  auxiliary: boolean;
  threads: number;
  optimizer: Optimizer;
}

interface Functions {
  createTraces(options: { isa: string; size: number; linear: boolean; optimizer: Optimizer }): NativeLinear;
  createHorde(options: HordeShape & { isa: string }): NativeHorde;
}

/** `count` rounded up to whole vectors of every kernel set. */
export function wholeVectors(count: number): number {
  return Math.ceil(count / 16) * 16;
}

function moments({ kind }: Optimizer): number {
  return kind === 'adam' ? 2 : Number(kind === 'rmsprop');
}

export function createTraces(size: number, optimizer: Optimizer, linear: true): NativeLinear;
export function createTraces(size: number, optimizer: Optimizer, linear: false): NativeTraces;
export function createTraces(size: number, optimizer: Optimizer, linear: boolean): NativeTraces {
  if (linear) checkStored(size);
  const bytes = 4 * size * ((linear ? 5 : 3) + moments(optimizer));
  return allocate('The value function', bytes, 'Use a smaller model.', () =>
    addon<Functions>().createTraces({ isa: isa(), size, linear, optimizer }),
  );
}

export function createHorde(shape: HordeShape): NativeHorde {
  checkStored(shape.questions * shape.features);
  const planes = 1 + (shape.auxiliary ? 2 : 1) * (1 + moments(shape.optimizer));
  const bytes = 4 * planes * wholeVectors(shape.questions) * shape.features;
  return allocate('The horde', bytes, 'Use fewer questions or features.', () =>
    addon<Functions>().createHorde({ ...shape, isa: isa() }),
  );
}
