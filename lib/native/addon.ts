/** Loads the addon, on first use, and chooses its kernel set. */
import { createRequire } from 'node:module';
import { BackendError, messageOf, mismatch } from '../core/errors.js';
import { packageRoot } from '../core/package.js';

interface Addon {
  /** The kernel sets that this CPU can run, narrowest first. */
  kernelSets(): string[];
}

let loaded: { addon: Addon; isa: string } | undefined;

function open(): Addon {
  try {
    const find = createRequire(__filename)('node-gyp-build') as (folder: string) => Addon;
    return find(packageRoot);
  } catch (cause) {
    throw new BackendError(
      [
        `Cannot load tracegrad's native binary for ${process.platform}-${process.arch}.`,
        '- To compile it, install a C++20 compiler and run "npm rebuild tracegrad", with install scripts allowed.',
        '- In a checkout, run "npm run build".',
        '- If node_modules was copied from another platform, install again on this one.',
        `The loader said: ${messageOf(cause).trim()}`,
      ].join('\n'),
      { cause },
    );
  }
}

function load(): { addon: Addon; isa: string } {
  const addon = open();
  const sets = addon.kernelSets();
  const isa = process.env.TRACEGRAD_ISA || sets[sets.length - 1];
  if (!sets.includes(isa)) {
    throw new BackendError(
      mismatch('TRACEGRAD_ISA', `an instruction set that this CPU has (${sets.join(', ')})`, isa),
    );
  }
  return { addon, isa };
}

/** The addon. Each file of this folder declares the `Functions` that it uses. */
export function addon<Functions = object>(): Addon & Functions {
  return (loaded ??= load()).addon as Addon & Functions;
}

/** The kernel set in use: the widest, unless TRACEGRAD_ISA names another. */
export function isa(): string {
  return (loaded ??= load()).isa;
}
