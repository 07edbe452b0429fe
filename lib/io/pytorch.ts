/** Reads the weights of PyTorch's recurrent modules, as `safetensors.torch.save_file(model.state_dict(), path)` writes them. */
import { readFile } from 'node:fs/promises';
import * as v from 'valibot';
import { CheckpointError, messageOf } from '../core/errors.js';
import { options, parse } from '../core/options.js';
import { decodeTensors, type Tensors } from './safetensors.js';

export interface PyTorchNames {
  /** The `RNN`, `GRU` or `LSTM`, or its cell, within the model. It is needed only where there are several. */
  cell?: string;
  /** The `Linear` that reads the state. Left out, it is the one named `readout`, if there is one. */
  readout?: string;
}

const schema = options({ cell: v.optional(v.string()), readout: v.optional(v.string()) });

function select(tensors: Tensors, { cell, readout }: PyTorchNames): Record<string, Float32Array> {
  const names = Object.keys(tensors);
  const modules = names.flatMap((name) => {
    const [, prefix, suffix] = /^((?:.*\.)?)weight_ih((?:_l0)?)$/.exec(name) ?? [];
    return prefix !== undefined && (cell === undefined || prefix.slice(0, -1) === cell)
      ? [{ prefix, suffix }]
      : [];
  });
  if (modules.length !== 1) {
    throw new Error(
      `expected one recurrent module, found ${modules.length}; name one as "cell". Its tensors: ${names.join(', ')}`,
    );
  }
  const [{ prefix, suffix }] = modules;
  const beyond = ['weight_ih_l1', 'weight_ih_l0_reverse', 'weight_hr_l0'].find((name) =>
    names.includes(prefix + name),
  );
  if (beyond)
    throw new Error(
      `"${prefix}${beyond}" belongs to a stacked, bidirectional or projected module; a cell is one forward layer`,
    );

  /** A module made with bias=False has biases of zero. */
  const layer = (weight: string, bias: string): Float32Array[] => {
    if (!names.includes(weight))
      throw new Error(`it has no tensor "${weight}". Its tensors: ${names.join(', ')}`);
    const rows = Math.min(tensors[weight].shape[0], tensors[weight].data.length);
    return [
      Float32Array.from(tensors[weight].data),
      names.includes(bias) ? Float32Array.from(tensors[bias].data) : new Float32Array(rows),
    ];
  };
  const parameters: Record<string, Float32Array> = {};
  for (const part of ['ih', 'hh']) {
    [parameters[`weight_${part}`], parameters[`bias_${part}`]] = layer(
      `${prefix}weight_${part}${suffix}`,
      `${prefix}bias_${part}${suffix}`,
    );
  }
  const linear = readout ?? (names.includes('readout.weight') ? 'readout' : undefined);
  if (linear !== undefined)
    [parameters['readout.weight'], parameters['readout.bias']] = layer(`${linear}.weight`, `${linear}.bias`);
  return parameters;
}

/** The weights of a model trained in PyTorch, in float32 or float64, ready for `setParameters`. */
export async function readPyTorchWeights(
  path: string,
  names: PyTorchNames = {},
): Promise<Record<string, Float32Array>> {
  const checked = parse('readPyTorchWeights()', schema, names);
  try {
    return select(decodeTensors(await readFile(path)).tensors, checked);
  } catch (cause) {
    throw new CheckpointError(`Cannot read PyTorch weights from ${String(path)}: ${messageOf(cause)}`, {
      cause,
    });
  }
}
