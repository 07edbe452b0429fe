import * as v from 'valibot';
import { parse } from '../../core/options.js';
import { readCheckpoint } from '../../io/checkpoint.js';
import { Assembly } from './assembly.js';
import {
  checkAuxiliaryRnn,
  checkGvfNetwork,
  type AuxiliaryRnnOptions,
  type GvfNetworkOptions,
} from './config.js';
import { RecurrentPredictor } from './predictor.js';

/** A checkpoint's options, which the constructors check. */
function storedOptions(content: unknown): unknown {
  return parse('The checkpoint', v.object({ config: v.unknown() }), content).config;
}

/** A recurrent network whose every unit is the answer to a question about the future (Schlegel et al. 2018). */
export class GvfNetwork extends RecurrentPredictor {
  constructor(options: GvfNetworkOptions) {
    const config = checkGvfNetwork(options);
    super('GvfNetwork', config, Assembly.gvfNetwork(config));
  }

  static load(path: string): Promise<GvfNetwork> {
    return readCheckpoint(path, 'GvfNetwork', ({ content, tensors }) =>
      new GvfNetwork(storedOptions(content) as GvfNetworkOptions).restore(tensors),
    );
  }
}

/**
 * The baseline of a GVF network: the same recurrence with free units, trained by truncated BPTT on its readout,
 * and on the questions as auxiliary tasks. With no questions it is a plain RNN.
 */
export class AuxiliaryRnn extends RecurrentPredictor {
  constructor(options: AuxiliaryRnnOptions) {
    const config = checkAuxiliaryRnn(options);
    super('AuxiliaryRnn', config, Assembly.auxiliaryRnn(config));
  }

  static load(path: string): Promise<AuxiliaryRnn> {
    return readCheckpoint(path, 'AuxiliaryRnn', ({ content, tensors }) =>
      new AuxiliaryRnn(storedOptions(content) as AuxiliaryRnnOptions).restore(tensors),
    );
  }
}
