/** The native half of a learner. native/api/engine.h documents the spec and the ops. */
import { memoryLimit } from '../core/memory.js';
import { addon, isa } from './addon.js';
import { allocate } from './allocate.js';
import { cudaEngine } from './cuda.js';

export interface CellSpec {
  kind: string;
  inputs: number;
  units: number;
  symbols?: boolean;
  activation?: string;
  fanIn?: number;
  sources?: Int32Array;
  layers?: readonly number[];
  residual?: boolean;
  eulerSteps?: number;
  coupled?: boolean;
  linearPenalty?: number;
  recurrentPenalty?: number;
}

export interface RuleSpec {
  kind: 'frozen' | 'influence' | 'leak' | 'uoro' | 'window' | 'replay';
  hops?: number;
  metaRate?: number;
  decay?: number;
  rank?: number;
  window?: number;
  buffer?: number;
  samples?: number;
  penalty?: number;
  stateRate?: number;
}

export interface EngineSpec {
  cell: CellSpec;
  readout: {
    outputs: number;
    loss: string;
    layers?: readonly number[];
    activation?: string;
    quantiles?: readonly number[];
  };
  rule: RuleSpec;
  optimizer: { kind: string };
  batch?: number;
  threads?: number;
  everyStep?: boolean;
  prunes?: boolean;
  memoryLimit?: number;
}

export const Op = {
  step: 0,
  learn: 1,
  learnFromGradient: 2,
  close: 3,
  update: 4,
  replay: 5,
  reset: 6,
  prune: 7,
  gradient: 8,
  peek: 9,
  recover: 10,
  resume: 11,
} as const;

/** The argument of `Op.learn` that holds the weights, and that of `Op.reset` for every stream. */
export const HOLD = -1;
export const ALL_STREAMS = -1;

export interface Slot {
  name: string;
  shape: number[];
  size: number;
  parameter: boolean;
}

export interface NativeEngine {
  bytes: number;
  allocate(): { io: Float32Array; target: number; weight: number; draws: number; output: number } | undefined;
  /** NaN if learning diverged. */
  execute(op: number, argument: number): number;
  play(
    calls: Float64Array,
    requests: Float32Array,
  ): Promise<{ results: Float64Array; outputs: Float32Array }>;
  counters(): Record<string, number>;
  setCounter(name: string, value: number): void;
  slots(): Slot[];
  transfer(slot: number, flat: Float32Array, write: boolean): void;
  expose(): { weights: Float32Array; gradient: Float32Array };
  reorder(vector: Float32Array, flat: Float32Array, write: boolean): void;
  dispose(): void;
}

/** Views of the one buffer that an engine reads and writes. */
export interface Port {
  input: Float32Array;
  target: Float32Array;
  weight: Float32Array;
  draws: Uint32Array;
  output: Float32Array;
  /** The bits of everything but the output. */
  request: Uint32Array;
}

/** Plans an engine, which then knows its size and slots but holds no memory. */
export function planEngine(spec: EngineSpec, backend: 'cpu' | 'cuda' = 'cpu'): NativeEngine {
  const limited = { ...spec, memoryLimit: memoryLimit() };
  if (backend === 'cuda') return cudaEngine(limited);
  return addon<{ engine(isa: string, spec: EngineSpec): NativeEngine }>().engine(isa(), limited);
}

/** Gives a planned engine or fleet its memory, or throws a MemoryError that ends with `advice`. */
export function allocatePlanned<Layout>(
  planned: { bytes: number; allocate(): Layout | undefined },
  what: string,
  advice: string,
): Layout {
  return allocate(what, planned.bytes, advice, () => planned.allocate());
}

export function allocateEngine(engine: NativeEngine, advice: string): Port {
  const { io, target, weight, draws, output } = allocatePlanned(engine, 'This learner', advice);
  const request = new Uint32Array(io.buffer, 0, output);
  return {
    input: io.subarray(0, target),
    target: io.subarray(target, weight),
    weight: io.subarray(weight, draws),
    draws: request.subarray(draws),
    output: io.subarray(output),
    request,
  };
}
