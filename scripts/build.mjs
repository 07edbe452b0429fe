/** Brings a checkout up to date: packages, the addon, and dist/. Arguments name further CMake targets. */
import { buildAddon } from './lib/native.mjs';
import { installPackages, run } from './lib/run.mjs';

installPackages();
buildAddon(process.argv.slice(2));
run(process.execPath, ['scripts/compile.mjs']);
