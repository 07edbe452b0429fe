/** From a model's config to its functions. */
import { ConfigError } from '../../core/errors.js';
import { byKind } from '../../core/options.js';
import { mlpLayers, Network } from '../../models/network.js';
import type { OptimizerConfig } from '../../models/optimizers.js';
import type { Architecture } from '../parts.js';
import { modelSchemas, type LinearConfig, type MlpConfig } from './configs.js';
import { LinearFunction } from './linear-function.js';
import { ModelFunction } from './model-function.js';
import { networkModel } from './network-model.js';
import { SparseFunction } from './sparse-function.js';

type ModelConfig = LinearConfig | MlpConfig;

export const modelSchema = byKind<ModelConfig>('a model', modelSchemas);

function linearArchitecture({ features, sparse }: LinearConfig): Architecture {
  if (!sparse)
    return { inputs: features, form: 'linear', create: (config) => new LinearFunction(features, config) };
  const create = (optimizer: OptimizerConfig): SparseFunction => {
    if (optimizer.kind === 'sgd' || optimizer.kind === 'obgd') return new SparseFunction(features, optimizer);
    throw new ConfigError(
      `${optimizer.kind}() cannot be used with sparse features, as it visits every weight at every step; use sgd() or obgd().`,
    );
  };
  return { inputs: features, form: 'sparse', create };
}

function mlpArchitecture({ inputs, hidden, activation = 'tanh', layerNorm, init }: MlpConfig): Architecture {
  const layers = mlpLayers({ hidden: [hidden].flat(), outputs: 1, activation, layerNorm });
  return {
    inputs,
    form: 'network',
    create: (optimizer, seed) =>
      new ModelFunction(networkModel(new Network({ inputs, layers, init, seed })), optimizer),
  };
}

export function architectureOf(model: ModelConfig): Architecture {
  return model.kind === 'linear' ? linearArchitecture(model) : mlpArchitecture(model);
}
