/** The types of native/binding/least_squares.cpp. A system has `stride` + 1 rows: the matrix, then the vector. */
import { addon, isa } from './addon.js';

export interface NativeLeastSquares {
  add(system: Float64Array, x: Float64Array, size: number, weight: number, target: number): void;
  factorise(
    system: Float64Array,
    factor: Float64Array,
    size: number,
    ridge: number,
    relative: number,
  ): boolean;
}

interface Functions {
  leastSquares(isa: string, stride: number): NativeLeastSquares;
}

export function nativeLeastSquares(stride: number): NativeLeastSquares {
  return addon<Functions>().leastSquares(isa(), stride);
}
