/** The function that gives a streaming agent its action values. */
import { ConfigError } from '../../core/errors.js';
import { mlpLayers, Network, type Layer } from '../../models/network.js';
import type { DiscreteActions } from '../../tasks/environments/environment.js';
import type { Model } from '../../value/models/model-function.js';
import { networkModel } from '../../value/models/network-model.js';
import type { MethodContext } from '../method.js';
import type { ConvolutionOptions, StreamingOptions } from './options.js';

/** Height, width and channels, with room for a 3×3 kernel. */
export function isImage(shape: readonly number[]): boolean {
  return shape.length === 3 && shape[0] >= 3 && shape[1] >= 3;
}

/** The paper's one layer for a small image; a larger one is first halved until it is small. */
function defaultConvolutions(shape: readonly number[]): ConvolutionOptions[] {
  if (!isImage(shape)) return [];
  const halvings = Math.max(0, Math.ceil(Math.log2(Math.min(shape[0], shape[1]) / 16)));
  return [
    ...Array.from({ length: halvings }, () => ({ channels: 16, kernel: 4, stride: 2 })),
    { channels: 16, kernel: 3 },
  ];
}

/** The network of Elsayed et al. 2024: LayerNorm without parameters, LeakyReLU, and sparse first weights. */
export function qModel(
  config: StreamingOptions,
  context: MethodContext<DiscreteActions>,
  seed: number,
): Model {
  const { shape, inputs, actions } = context;
  const { convolutions = defaultConvolutions(shape), hidden = convolutions.length > 0 ? [128] : [64, 64] } =
    config;
  if (convolutions.length > 0 && shape.length !== 2 && shape.length !== 3) {
    throw new ConfigError(
      `"convolutions" need observations of [height, width, channels], and these are [${shape.join(', ')}].`,
    );
  }
  const layers = [
    ...convolutions.flatMap((convolution): Layer[] => [
      { kind: 'conv', ...convolution },
      { kind: 'layerNorm' },
      { kind: 'activation', name: 'leakyRelu' },
    ]),
    ...mlpLayers({ hidden, outputs: actions.count, activation: 'leakyRelu', layerNorm: true }),
  ];
  return networkModel(
    new Network({ inputs: convolutions.length > 0 ? shape : inputs, layers, init: 'sparse', seed }),
  );
}
