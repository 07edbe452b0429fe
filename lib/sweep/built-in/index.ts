/** What a sweep can run without code of its own. */
import { ConfigError } from '../../core/errors.js';
import { lookUp } from '../../core/options.js';
import type { Search } from '../definition.js';
import type { RunFunction } from '../execute.js';
import { agentTarget } from './agent.js';
import { type Target, valuesGiven } from './target.js';
import { taskTarget } from './task.js';

const targets: Record<string, Target> = { agent: agentTarget, task: taskTarget };

/** `folder` is where relative paths start. `files` are the user's files that the runs will load. */
export function builtIn(name: string, search: Search, folder: string): { run: RunFunction; files: string[] } {
  const { required, prepare } = lookUp('built-in run', targets, name);
  const missing = required.find((key) => valuesGiven(search, key).length === 0);
  if (missing)
    throw new ConfigError(`The built-in run "${name}" needs "${missing}" in fixed, grid or random.`);
  return prepare(search, folder);
}
