/** Brings a checkout up to date: packages, the addon, and dist/. Arguments name further CMake targets. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddon } from './lib/native.mjs';
import { binOf, npm, root, run } from './lib/run.mjs';

if (!existsSync(join(root, 'node_modules', 'typescript'))) npm(['ci', '--include=dev', '--ignore-scripts']);
buildAddon(process.argv.slice(2));
run(process.execPath, [binOf('typescript', 'tsc')]);
