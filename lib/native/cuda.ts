import { BackendError } from '../core/errors.js';
import type { EngineSpec, NativeEngine } from './engine.js';
import type { NativeFleet } from './fleet.js';

/** The back ends that can run here. */
export function backends(): string[] {
  return ['cpu'];
}

export function cudaEngine(spec: EngineSpec): NativeEngine {
  throw new BackendError(
    `backend "cuda" cannot run this ${spec.cell.kind}: this installation has no CUDA binary. Use backend "cpu".`,
  );
}

export function cudaFleet(spec: EngineSpec): NativeFleet {
  throw new BackendError(
    `backend "cuda" cannot run this fleet of ${spec.batch}: this installation has no CUDA binary. Use backend "cpu".`,
  );
}
