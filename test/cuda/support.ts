import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { CudaAddon } from '../../lib/native/cuda-addon.js';
import { root } from '../support/index.js';

const emulation = join(root, 'build', 'cuda', 'tracegrad-cuda-emulated.node');

/** The addon that `node scripts/cuda.mjs emulate` builds, or undefined where a test must skip. */
export const emulated = existsSync(emulation)
  ? (createRequire(__filename)(emulation) as CudaAddon)
  : undefined;

/** The real addon, if it is installed and finds a device. */
export function onDevice(open: () => CudaAddon) {
  try {
    const addon = open();
    addon.device();
    return addon;
  } catch {
    return undefined;
  }
}
