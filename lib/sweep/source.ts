/** Where a run's function comes from. A source is plain data, so that each thread can load it for itself. */
import { dirname, resolve } from 'node:path';
import { InputError } from '../core/errors.js';
import type { Experiment, Size } from '../experiments/experiment.js';
import type { Setting } from '../experiments/results.js';
import { loadUserModule } from '../io/user-module.js';
import { checkDefinition, type Search } from './definition.js';
import type { RunFunction } from './execute.js';
import { digest } from './plan.js';
import { versionOf } from './version.js';

export type Source =
  { file: string } | { definition: unknown } | { experiment: string; size: Size; data?: string };

export interface Description {
  search: Search;
  /** See `versionOf`. */
  version: string;
  /** A digest of the text of `run`, to warn of results that other code made. */
  code: string;
}

export interface Loaded {
  run: RunFunction;
  description?: Description;
  /** Throws unless this is the version that the runs were planned from. */
  check?(version?: string): void;
}

export async function loadDefinition(definition: unknown, file?: string): Promise<Required<Loaded>> {
  const { search, run } = checkDefinition(file ?? 'sweep()', definition);
  const target =
    typeof run === 'string'
      ? (await import('./built-in/index.js')).builtIn(run, search, file === undefined ? '.' : dirname(file))
      : { run, files: [] };
  const version = versionOf([...(file ? [resolve(file)] : []), ...target.files], search);
  const code = digest(String((definition as { run: unknown }).run).replace(/\s+/g, '')).slice(0, 12);
  return {
    run: target.run,
    description: { search, version, code },
    check(planned) {
      if (planned === version) return;
      throw new InputError(
        `${file} has changed since it was first loaded, or gives other values each time. Start again.`,
      );
    },
  };
}

export function experimentRun(experiment: Experiment, size: Size, data?: string): RunFunction {
  return (setting, { seed, record }) => experiment.run(setting as Setting, { seed, size, data, record });
}

export async function loadSource(source: Source): Promise<Loaded> {
  if ('file' in source) return loadDefinition(await loadUserModule('the sweep', source.file), source.file);
  if ('definition' in source) return loadDefinition(source.definition);
  const { experiments } = await import('../experiments/index.js');
  return { run: experimentRun(experiments[source.experiment], source.size, source.data) };
}
