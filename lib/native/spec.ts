/** What an engine is built from. native/api/spec.h and formula.h document the fields. */

export interface Operation {
  op: string;
  a?: number;
  b?: number;
  constant?: number;
}

export interface FormulaSpec {
  gates: number;
  recurrent: boolean;
  split: boolean;
  parameters: readonly string[];
  operations: Operation[];
  next: number[];
}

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
  gruHead?: boolean;
  eulerSteps?: number;
  coupled?: boolean;
  linearPenalty?: number;
  recurrentPenalty?: number;
  actions?: number;
  formula?: FormulaSpec;
}

export interface ImageShape {
  height: number;
  width: number;
  channels: number;
}

export type LayerSpec =
  | { kind: 'dense' | 'embedding'; name: string; units: number; bias?: boolean }
  | {
      kind: 'convolution' | 'transposedConvolution';
      name: string;
      input: ImageShape;
      output: ImageShape;
      kernel: number;
      stride?: number;
      padding?: number;
    }
  | { kind: 'layerNorm' }
  | { kind: 'activation'; activation: string }
  | { kind: 'residual'; layers: LayerSpec[] }
  | { kind: 'cell'; name: string; cell: CellSpec };

export interface RuleSpec {
  kind: 'frozen' | 'snap' | 'rflo' | 'uoro' | 'bptt' | 'fpp' | 'history';
  hops?: number;
  metaRate?: number;
  decay?: number;
  rank?: number;
  signWords?: number;
  window?: number;
  buffer?: number;
  samples?: number;
  penalty?: number;
  stateRate?: number;
}

export interface EngineSpec {
  inputs: number;
  outputs: number;
  symbols?: boolean;
  body: LayerSpec[];
  head: LayerSpec[];
  loss?: string;
  quantiles?: readonly number[];
  rule: RuleSpec;
  optimizer: { kind: string };
  batch?: number;
  threads?: number;
  everyStep?: boolean;
  prunes?: boolean;
  vectors?: number;
  inputGradient?: boolean;
  memoryLimit?: number;
}
