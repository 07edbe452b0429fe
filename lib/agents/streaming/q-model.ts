/** The function that gives a streaming agent its action values. */
import { ConfigError, mismatch } from '../../core/errors.js';
import { RecurrentFunction } from '../../learner/recurrent-function.js';
import { mlpLayers, Network, type Layer } from '../../models/network.js';
import type { DiscreteActions } from '../../tasks/environments/environment.js';
import type { Model } from '../../value/models/model-function.js';
import { networkModel, recurrentModel } from '../../value/models/index.js';
import type { MethodContext } from '../method.js';
import type { ConvolutionOptions, StreamingOptions } from './options.js';

type Context = MethodContext<DiscreteActions>;

/** Height, width and channels, with room for a 3×3 kernel. */
export function isImage(shape: readonly number[]): boolean {
  return shape.length === 3 && shape[0] >= 3 && shape[1] >= 3;
}

/** The paper's one layer for a small image; a larger one is first halved until it is small. */
export function defaultConvolutions(shape: readonly number[]): ConvolutionOptions[] {
  if (!isImage(shape)) return [];
  const halvings = Math.max(0, Math.ceil(Math.log2(Math.min(shape[0], shape[1]) / 16)));
  return [
    ...Array.from({ length: halvings }, () => ({ channels: 16, kernel: 4, stride: 2 })),
    { channels: 16, kernel: 3 },
  ];
}

/** The network of Elsayed et al. 2024: LayerNorm without parameters, and LeakyReLU. */
function feedForward(config: StreamingOptions, { shape, inputs, actions }: Context, seed: number): Model {
  const { convolutions = [], hidden = [], init } = config;
  if (config.credit)
    throw new ConfigError('"credit" needs a "cell": a feed-forward network has no past to credit.');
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
  return networkModel(new Network({ inputs: convolutions.length > 0 ? shape : inputs, layers, init, seed }));
}

export function qModel(config: StreamingOptions, context: Context, seed: number): Model {
  const { cell, credit } = config;
  if (!cell || !credit) return feedForward(config, context, seed);
  if (config.hidden || config.convolutions || config.init) {
    throw new ConfigError(
      '"cell" takes the place of "hidden", "convolutions" and "init": give one or the other.',
    );
  }
  if (cell.inputs !== context.inputs) {
    throw new ConfigError(
      mismatch('The cell\'s "inputs"', `${context.inputs}, the length of an observation`, cell.inputs),
    );
  }
  return recurrentModel(
    new RecurrentFunction({ cell, credit, outputs: context.actions.count, seed }),
    context.actions.count,
  );
}
