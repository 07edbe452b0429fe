/**
 * Fills prebuilds/ with the binaries that the package ships.
 *
 *     node scripts/prebuilds.mjs [host] [arm64] [cuda]
 *
 * With no names, it builds every one that this machine has the tools for. TRACEGRAD_RELEASE=1 turns its warnings into
 * errors, as `npm publish` does.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildTargets, configure } from './lib/native.mjs';
import { exists, fail, installPackages, require, root } from './lib/run.mjs';
import { ARM64 } from './lib/toolchains.mjs';

/** The oldest that Node 20 runs on is 2.28. */
const GLIBC_MINOR = 28;

const linux = process.platform === 'linux';
const glibc = linux && 'glibcVersionRuntime' in process.report.getReport().header;

/** A flaw that a package for one's own machine may have, and a release may not. @param {string} message */
function complain(message) {
  if (process.env.npm_command === 'publish' || process.env.TRACEGRAD_RELEASE) fail(message);
  console.error(`tracegrad: warning: ${message}`);
}

/** Says so if a binary asks for a symbol that the oldest glibc lacks. @param {string} binary */
function checkGlibc(binary) {
  const symbols = execFileSync('readelf', ['--wide', '--dyn-syms', binary], { encoding: 'utf8' });
  const newer = [...symbols.matchAll(/\w+@GLIBC_2\.(\d+)/g)].filter(
    ([, minor]) => Number(minor) > GLIBC_MINOR,
  );
  if (newer.length > 0)
    complain(`${binary} needs more than glibc 2.${GLIBC_MINOR}: ${newer.map(([name]) => name).join(', ')}`);
}

/** @param {string} arch @param {{ folder: string, variables?: Record<string, string>, strip?: string }} toolchain */
async function prebuild(arch, { folder, variables, strip = 'strip' }) {
  configure(folder, variables);
  buildTargets(folder, ['prebuild']);
  const cwd = join(root, folder, 'prebuild');
  if (glibc) checkGlibc(join(cwd, 'build', 'Release', 'prebuild.node'));
  await promisify(require('prebuildify'))({
    cwd,
    out: root,
    name: 'tracegrad',
    arch,
    napi: true,
    libc: glibc ? 'glibc' : 'musl',
    tagLibc: linux,
    strip: true,
    stripBin: strip,
    // CMake has built it, so what stands in for node-gyp does nothing.
    nodeGyp: process.platform === 'win32' ? 'rem' : 'true',
  });
}

/** An nvcc that is too old must not keep anyone from packing the rest. */
function prebuildCuda() {
  const args = [join(root, 'scripts', 'cuda.mjs'), '--prebuild'];
  if (spawnSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] }).status !== 0)
    complain('the CUDA binary did not build');
}

const BINARIES = {
  host: { possible: () => true, build: () => prebuild(process.arch, { folder: 'build' }) },
  arm64: {
    possible: () => glibc && process.arch === 'x64' && exists(ARM64.compiler),
    build: () => prebuild('arm64', ARM64),
  },
  cuda: {
    possible: () => glibc && process.arch === 'x64' && exists('nvcc'),
    build: prebuildCuda,
  },
};

const named = process.argv.slice(2);
for (const name of named) {
  if (!Object.hasOwn(BINARIES, name))
    fail(`expected one of ${Object.keys(BINARIES).join(', ')}, received ${name}`);
  if (!BINARIES[name].possible()) fail(`this machine lacks the tools for ${name}; see docs/installation.md`);
}

// A binary for others needs every kernel set.
delete process.env.TRACEGRAD_KERNEL_SETS;
installPackages();
for (const name of named.length > 0 ? named : Object.keys(BINARIES)) {
  if (BINARIES[name].possible()) await BINARIES[name].build();
  else console.error(`tracegrad: no ${name} binary is built, as this machine lacks the tools for it`);
}
