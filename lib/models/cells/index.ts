/** The list of cells. */
import { byKind } from '../../core/options.js';
import type { CellKind } from './cell.js';
import { columnarKind, type ColumnarConfig } from './columnar.js';
import { gatedKind, type GatedConfig } from './gated.js';
import { gruKind, type GruConfig } from './gru.js';
import { leakyKind, type LeakyConfig } from './leaky.js';
import { lstmKind, type LstmConfig } from './lstm.js';
import { rnnKind, type RnnConfig } from './rnn.js';
import { rtuKind, type RtuConfig } from './rtu.js';
import { tarnnKind, type TarnnConfig } from './tarnn.js';

export type CellConfig =
  RnnConfig | LeakyConfig | GatedConfig | GruConfig | LstmConfig | RtuConfig | TarnnConfig | ColumnarConfig;

/** @internal */
export const cellKinds: Record<CellConfig['kind'], CellKind<CellConfig>> = {
  rnn: rnnKind,
  leaky: leakyKind,
  gated: gatedKind,
  gru: gruKind,
  lstm: lstmKind,
  rtu: rtuKind,
  tarnn: tarnnKind,
  columnar: columnarKind,
};

/** @internal */
export const cellSchema = byKind<CellConfig>('a cell', cellKinds);
