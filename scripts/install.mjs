/** Runs at installation: compiles the addon, unless a binary for this machine is there and loads. */
import { spawnSync } from 'node:child_process';
import { buildAddon } from './lib/native.mjs';
import { root } from './lib/run.mjs';

/** Tried in another process, as a binary for another C library may crash instead of throwing. */
function binaryLoads() {
  const probe = "require('node-gyp-build')(process.cwd()).kernelSets()";
  return spawnSync(process.execPath, ['-e', probe], { cwd: root, stdio: 'ignore' }).status === 0;
}

if (process.env.npm_config_build_from_source === 'true' || !binaryLoads()) buildAddon();
