/** The types of native/binding/weights.cpp. */
import { addon, isa } from './addon.js';

interface WeightFunctions {
  zeros(size: number): Float32Array;
  blend(y: Float32Array, keep: number, scale: number, x: Float32Array): void;
  dot(a: Float32Array, b: Float32Array): number;
}

export interface NativeOptimizer {
  means?: Float32Array;
  squares?: Float32Array;
  /** Update number `count`, from 1. Returns whether everything stayed finite. */
  apply(
    weights: Float32Array,
    gradient: Float32Array,
    scale: number,
    rate: number,
    error: number,
    count: number,
  ): boolean;
  dispose(): void;
}

interface Functions {
  weightFunctions(isa: string): WeightFunctions;
  weightOptimizer(isa: string, config: object, size: number): NativeOptimizer;
}

let functions: WeightFunctions | undefined;

export function weightFunctions(): WeightFunctions {
  return (functions ??= addon<Functions>().weightFunctions(isa()));
}

export function nativeOptimizer(config: object, size: number): NativeOptimizer {
  return addon<Functions>().weightOptimizer(isa(), config, size);
}
