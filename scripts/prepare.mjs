/**
 * Runs when a checkout is installed or packed. It leaves dist/ and this machine's prebuilt binary, so that a package
 * made from a git URL is compiled once, and needs no install script.
 */
import { join } from 'node:path';
import { root, run } from './lib/run.mjs';

run(process.execPath, [join(root, 'scripts', 'prebuilds.mjs'), 'host']);
run(process.execPath, ['scripts/compile.mjs']);
