import * as v from 'valibot';
import { ConfigError } from '../../core/errors.js';
import { fraction, options, tagged, whole } from '../../core/options.js';
import {
  activation,
  type ActivationOptions,
  type CellKind,
  inputEntries,
  type InputOptions,
  type InputsLeftOut,
} from './cell.js';

/** A columnar network, as `columnar` returns it. */
export interface ColumnarConfig extends InputOptions, ActivationOptions {
  kind: 'columnar';
  columns: number;
  /** The widths of the layers inside a column. */
  layers: readonly number[];
  /** The share of the other columns' features that each column's state also reads; none if left out. */
  lateral?: number;
  /** Adds the old state to the new, so that nothing is forgotten (Javed et al. 2021, eq. 10). */
  residual?: boolean;
  /** What turns a column's features into its state: a tanh unit if left out, or a GRU of one unit (appendix A.1). */
  head?: 'tanh' | 'gru';
}

const WIDTHS = 'from 1 to 16 widths';
const schema = options({
  kind: v.literal('columnar'),
  ...inputEntries,
  columns: whole(1, 2 ** 16),
  layers: v.pipe(v.array(whole(1, 2 ** 14)), v.minLength(1, WIDTHS), v.maxLength(16, WIDTHS)),
  lateral: v.optional(fraction),
  residual: v.optional(v.boolean()),
  head: v.optional(v.picklist(['tanh', 'gru'])),
  activation,
});

/** Columns that each turn the input into features, with ReLU layers if no activation is given, and keep one state. */
export function columnar(settings: Omit<ColumnarConfig, 'kind'>): ColumnarConfig;
export function columnar(settings: Omit<ColumnarConfig, 'kind' | 'inputs'>): InputsLeftOut<ColumnarConfig>;
export function columnar(settings: object): InputsLeftOut<ColumnarConfig> {
  return tagged('columnar', schema, settings);
}

/** @internal */
export const columnarKind: CellKind<ColumnarConfig> = {
  schema,
  recurrent: false,
  native({ kind, inputs, symbols, columns, layers, residual, head, activation = 'relu' }) {
    const gruHead = head === 'gru';
    if (gruHead && residual)
      throw new ConfigError(
        'columnar(): "residual" is a form of the tanh head; a GRU head keeps its state by its own gate.',
      );
    return { kind, inputs, symbols, units: columns, layers, residual, gruHead, activation };
  },
  pattern({ columns, layers, lateral = 0 }) {
    const width = layers[layers.length - 1];
    const kept = Math.round(lateral * columns * (columns - 1) * width);
    return kept === 0
      ? undefined
      : { tensors: ['head.lateral'], rows: columns, columns: columns * width, kept, ownColumns: width };
  },
  // Glorot's bounds, as the paper says, and no biases. A state's fan-in is all the features that it reads.
  initialise(parameters, { inputs, columns, layers, lateral = 0 }, random) {
    const draw = (name: string, fanIn: number, fanOut: number): void => {
      const bound = Math.sqrt(6 / (fanIn + fanOut));
      parameters[name]?.forEach((_, i, values) => (values[i] = random.uniform(-bound, bound)));
    };
    layers.forEach((width, depth) => {
      draw(`layers.${depth}.weight`, depth === 0 ? inputs : layers[depth - 1], width);
      parameters[`layers.${depth}.bias`].fill(0);
    });
    const features = layers[layers.length - 1] * (1 + lateral * (columns - 1));
    for (const name of ['head.weight', 'head.lateral', 'head.recurrent']) draw(name, features + 1, 1);
    parameters['head.bias'].fill(0);
  },
};
