/** The exact influence of a cell's weights on its last state, gathered by unit (Menick et al. 2021, section 5.3). */
import { ConfigError } from '../core/errors.js';
import { tbptt } from '../credit/tbptt.js';
import { kindOf } from '../models/cells/index.js';
import { modelOf } from './config.js';
import { heldLearner, isCellParameter, type Subject, using } from './gradients.js';
import type { Inputs } from './learner.js';

/** A picture of an influence matrix, as a grid of values. */
export interface InfluenceMap {
  /** One for each value that the readout sees. */
  rows: number;
  /** One for each unit. */
  columns: number;
  /** Row-major. Entry (i, j) is the sum of |∂hᵢ/∂w| over the weights w of unit j, after the last step. */
  values: number[];
}

/** @internal A row is one backward pass from a readout that picks out hᵢ. */
export function influenceMap(subject: Subject, inputs: Inputs, steps: number): InfluenceMap {
  const cell = modelOf(subject);
  if (cell.kind === 'stack')
    throw new ConfigError('The influence map joins the units of one cell, and this model is a stack.');
  const { units } = kindOf(cell).native(cell);
  const probe = heldLearner(
    { ...subject, parameters: undefined, readout: { outputs: 1 } },
    tbptt({ window: steps }),
  );
  return using(probe, (learner) => {
    const own = Object.entries(subject.parameters ?? {}).filter(([name]) => isCellParameter(name));
    const { tensors } = learner.snapshot();
    const rows = tensors['readout.weight'].data.length;
    const values = new Array<number>(rows * units).fill(0);
    for (let row = 0; row < rows; row++) {
      const pick = Float32Array.from({ length: rows }, (_, i) => Number(i === row));
      learner.reset();
      learner.setParameters({ ...Object.fromEntries(own), 'readout.weight': pick });
      learner.run(inputs);
      learner.learnFromGradient([1]);
      for (const [name, gradient] of Object.entries(learner.takeGradient())) {
        if (!isCellParameter(name)) continue;
        // The weights of a column's layers lie together. Elsewhere each gate has one row for each unit.
        const run = gradient.length / (name.startsWith('layers.') ? units : tensors[name].shape[0]);
        for (let i = 0; i < gradient.length; i++)
          values[row * units + (Math.floor(i / run) % units)] += Math.abs(gradient[i]);
      }
    }
    return { rows, columns: units, values };
  });
}
