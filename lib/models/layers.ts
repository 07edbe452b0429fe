/** The layers of a feed-forward network, as plain data, and the shapes that pass between them. */
import * as v from 'valibot';
import { ConfigError, mismatch } from '../core/errors.js';
import { byKind, finite, options, whole } from '../core/options.js';
import type { ImageShape, NativeLayer } from '../native/network.js';
import { type Activation, activationSchema } from './activation.js';
import { INITIALISATIONS, type Initialisation } from './initialisation.js';

/** A length, or [height, width, channels] with the channels of a pixel side by side. */
export type Shape = number | readonly number[];

interface Drawn {
  /** The network's, if left out. */
  init?: Initialisation;
  /** Multiplies the drawn weights and biases; 1 if left out. */
  gain?: number;
}

type Convolution = {
  kind: 'conv' | 'convTranspose';
  channels: number;
  kernel: number;
  stride?: number;
  padding?: number;
} & Drawn;

/** A dense layer flattens an image, and a convolution reads a vector as one pixel. */
export type Layer =
  | ({ kind: 'dense'; units: number } & Drawn)
  | Convolution
  /** Over the whole row, without parameters. */
  | { kind: 'layerNorm' }
  | { kind: 'activation'; name: Activation }
  | { kind: 'reshape'; shape: Shape };

/** @internal */
export const shapeSchema = v.union(
  [whole(1), v.pipe(v.array(whole(1)), v.minLength(1), v.maxLength(3))],
  'a length or [height, width, channels]',
);

const drawn = { init: v.optional(v.picklist(INITIALISATIONS)), gain: v.optional(finite) };
const convolution = options({
  kind: v.string(),
  channels: whole(1),
  kernel: whole(1, 1024),
  stride: v.optional(whole(1)),
  padding: v.optional(whole(0)),
  ...drawn,
});

/** @internal */
export const layerSchema = byKind<Layer>('a layer', {
  dense: options({ kind: v.string(), units: whole(1), ...drawn }),
  conv: convolution,
  convTranspose: convolution,
  layerNorm: options({ kind: v.string() }),
  activation: options({ kind: v.string(), name: activationSchema }),
  reshape: options({ kind: v.string(), shape: shapeSchema }),
});

export interface MlpShape {
  hidden: readonly number[];
  outputs: number;
  activation: Activation;
  /** Before each activation. */
  layerNorm?: boolean;
}

/** Hidden dense layers, each with its activation, and a linear one for the outputs. */
export function mlpLayers({ hidden, outputs, activation, layerNorm = false }: MlpShape): Layer[] {
  const normalise: Layer[] = layerNorm ? [{ kind: 'layerNorm' }] : [];
  return [
    ...hidden.flatMap((units): Layer[] => [
      { kind: 'dense', units },
      ...normalise,
      { kind: 'activation', name: activation },
    ]),
    { kind: 'dense', units: outputs },
  ];
}

function imageShape(shape: Shape): ImageShape {
  const extents = typeof shape === 'number' ? [shape] : shape;
  const [height, width, channels = 1] = extents.length === 1 ? [1, 1, extents[0]] : extents;
  return { height, width, channels };
}

export function sizeOf({ height, width, channels }: ImageShape): number {
  return height * width * channels;
}

function convolved(
  { kind, channels, kernel, stride = 1, padding = 0 }: Convolution,
  input: ImageShape,
): ImageShape {
  const extent = (size: number): number =>
    kind === 'conv'
      ? Math.floor((size + 2 * padding - kernel) / stride) + 1
      : (size - 1) * stride + kernel - 2 * padding;
  return { height: extent(input.height), width: extent(input.width), channels };
}

function outputOf(layer: Layer, input: ImageShape): ImageShape {
  if (layer.kind === 'dense') return imageShape(layer.units);
  if (layer.kind === 'reshape') return imageShape(layer.shape);
  return 'kernel' in layer ? convolved(layer, input) : input;
}

const LONGEST_ROW = 2 ** 31 - 1;

/** A layer that computes, with its shapes and its place in the list that it came from. */
export type PlacedLayer = NativeLayer & Drawn & { index: number };

/** Follows the shapes through the layers, and refuses those that do not fit. */
export function placeLayers(inputs: Shape, layers: readonly Layer[]): PlacedLayer[] {
  const placed: PlacedLayer[] = [];
  let input = imageShape(inputs);
  for (const [index, layer] of layers.entries()) {
    const output = outputOf(layer, input);
    const where = `Layer ${index} (${layer.kind}), on an input of ${input.height}×${input.width}×${input.channels}`;
    if (output.height < 1 || output.width < 1) throw new ConfigError(`${where}: its output would be empty`);
    const patch = 'kernel' in layer ? layer.kernel ** 2 * Math.max(input.channels, output.channels) : 0;
    const longest = Math.max(sizeOf(input), sizeOf(output), patch);
    if (longest > LONGEST_ROW)
      throw new ConfigError(mismatch(where, `rows of at most ${LONGEST_ROW} numbers`, longest));
    if (layer.kind !== 'reshape') placed.push({ ...layer, index, input, output });
    else if (sizeOf(output) !== sizeOf(input))
      throw new ConfigError(mismatch(where, 'a shape of the same size', layer.shape));
    input = output;
  }
  return placed;
}

/** The shape of a layer's weight in PyTorch, or undefined if it has none. */
export function weightShape({ kind, input, output, kernel = 1 }: PlacedLayer): number[] | undefined {
  if (kind === 'dense') return [output.channels, sizeOf(input)];
  if (kind === 'conv') return [output.channels, input.channels, kernel, kernel];
  return kind === 'convTranspose' ? [input.channels, output.channels, kernel, kernel] : undefined;
}
