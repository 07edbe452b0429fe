/**
 * Builds the addon and the parity program with the address and undefined-behaviour sanitizers, and runs the parity
 * tests and the tests of the native boundary against them. It needs Linux and GCC.
 *
 *     node scripts/sanitize.mjs [parity] [boundary]
 */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { buildTargets, configure } from './lib/native.mjs';
import { binOf, fail, installPackages, root, run } from './lib/run.mjs';

// node-gyp-build looks in build/Release under the folder that TRACEGRAD_PREBUILD names.
const HOME = join(root, 'build', 'sanitize');
const FOLDER = join('build', 'sanitize', 'build');

function parity() {
  run(join(root, FOLDER, 'parity'), [], { stdio: 'inherit' });
}

function boundary() {
  const runtime = execFileSync('g++', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim();
  // The tests give these to the processes that load the addon, so that the test runner is not slowed.
  const addonEnvironment = {
    LD_PRELOAD: runtime,
    TRACEGRAD_PREBUILD: HOME,
    // Node frees nothing at its exit, and a refused allocation must reach the addon's own handling.
    ASAN_OPTIONS: 'detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=256',
    UBSAN_OPTIONS: 'print_stacktrace=1',
  };
  run(process.execPath, [binOf('vitest'), 'run', 'test/boundary/addon.test.ts'], {
    stdio: 'inherit',
    env: { ...process.env, TRACEGRAD_ADDON_ENVIRONMENT: JSON.stringify(addonEnvironment) },
  });
}

const STEPS = {
  parity: { target: 'parity', check: parity },
  boundary: { target: 'tracegrad', check: boundary },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(STEPS);
const steps = names.map((name) => STEPS[name] ?? fail(`expected parity or boundary, received ${name}`));
installPackages();
configure(FOLDER, { TRACEGRAD_SANITIZE: 'ON', CMAKE_CXX_COMPILER: 'g++' });
buildTargets(
  FOLDER,
  steps.map(({ target }) => target),
);
for (const { check } of steps) check();
