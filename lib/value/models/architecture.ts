/** From a model's config to its functions. */
import { ConfigError } from '../../core/errors.js';
import { byKind } from '../../core/options.js';
import type { CreditConfig } from '../../credit/index.js';
import { RecurrentFunction } from '../../learner/recurrent-function.js';
import { cellKinds, type CellConfig } from '../../models/cells/index.js';
import { mlpLayers, Network } from '../../models/network.js';
import type { OptimizerConfig } from '../../models/optimizers.js';
import type { Architecture } from '../parts.js';
import { modelSchemas, type LinearConfig, type MlpConfig } from './configs.js';
import { LinearFunction } from './linear-function.js';
import { ModelFunction } from './model-function.js';
import { networkModel } from './network-model.js';
import { recurrentModel } from './recurrent-model.js';
import { SparseFunction } from './sparse-function.js';

type ModelConfig = LinearConfig | MlpConfig | CellConfig;

export const modelSchema = byKind<ModelConfig>('a model', { ...modelSchemas, ...cellKinds });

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

function cellArchitecture(cell: CellConfig, credit?: CreditConfig): Architecture {
  if (!credit)
    throw new ConfigError(
      `${cell.kind}() needs the option "credit": a forward rule, such as snap(1) or rtrl().`,
    );
  if ('symbols' in cell && cell.symbols)
    throw new ConfigError(`${cell.kind}() must take a vector here, and not a symbol.`);
  return {
    inputs: cell.inputs,
    form: 'recurrent',
    create: (optimizer, seed) =>
      new ModelFunction(
        recurrentModel(new RecurrentFunction({ cell, credit, outputs: 1, seed }), 1),
        optimizer,
      ),
  };
}

export function architectureOf(model: ModelConfig, credit?: CreditConfig): Architecture {
  if (model.kind !== 'linear' && model.kind !== 'mlp') return cellArchitecture(model, credit);
  if (credit)
    throw new ConfigError(
      `${model.kind}() takes no "credit", as it has no state for an error to go back through.`,
    );
  return model.kind === 'linear' ? linearArchitecture(model) : mlpArchitecture(model);
}
