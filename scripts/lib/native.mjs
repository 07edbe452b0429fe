/** Finds the tools and compiles the native code. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { binOf, exists, fail, npm, root, run } from './run.mjs';

const CMAKE_PACKAGE = 'cmake-runtime@4.3.1';

const COMPILER_ADVICE = {
  linux:
    'Install g++ and make: "apt-get install g++ make", "dnf install gcc-c++ make" or "apk add g++ make".',
  darwin: 'Install the command line tools: "xcode-select --install".',
  win32: 'Install LLVM (clang++) and Ninja, with the Visual Studio C++ build tools.',
};

function checkCompiler() {
  const advice = COMPILER_ADVICE[process.platform] ?? 'Install GCC or Clang, and make.';
  const candidates = process.env.CXX ? [process.env.CXX] : ['c++', 'g++', 'clang++'];
  if (!candidates.some(exists)) {
    fail(
      `building needs a C++20 compiler (GCC 11 or Clang 14, or later), and found none of ${candidates.join(', ')}. ${advice}`,
    );
  }
  if (!['make', 'ninja'].some(exists)) fail(`building needs make or ninja. ${advice}`);
}

/** The system's CMake, or else the one in an npm package, which is fetched only then. */
export function findCmake() {
  checkCompiler();
  if (exists('cmake')) return 'cmake';
  const folder = join(root, 'build', 'tools');
  const cmake = join(folder, 'node_modules', '.bin', process.platform === 'win32' ? 'cmake.cmd' : 'cmake');
  if (!existsSync(cmake)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
    npm(['install', '--global=false', '--prefix', folder, CMAKE_PACKAGE]);
  }
  return cmake;
}

/** @param {string} folder a configured build folder @param {string[]} targets */
export function buildTargets(folder, targets) {
  const jobs = process.env.CMAKE_BUILD_PARALLEL_LEVEL ?? String(availableParallelism());
  const args = ['--build', folder, '--config', 'Release', '--parallel', jobs, '--target', ...targets];
  run(findCmake(), args, { quiet: true });
}

/** Configures `folder` through cmake-js, which knows where the N-API headers are. @param {string[]} flags */
export function configureAddon(folder = 'build', flags = []) {
  const cmake = findCmake();
  const args = ['configure', '--out', folder, '--log-level', 'warn', ...flags];
  if (cmake !== 'cmake') args.push('--cmake-path', cmake);
  run(process.execPath, [binOf('cmake-js'), ...args], { quiet: true });
}

/** Builds build/Release/tracegrad.node, and any other `targets`. @param {string[]} targets */
export function buildAddon(targets = []) {
  // Written last, so that an interrupted configuration is done again.
  const stamp = join(root, 'build', 'configured');
  const wanted = `${root} ${process.env.TRACEGRAD_KERNEL_SETS ?? ''}`;
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
    findCmake();
    console.error('tracegrad: compiling the native kernels, which takes a minute or two');
    configureAddon();
    writeFileSync(stamp, wanted);
  }
  buildTargets('build', ['tracegrad', ...targets]);
}
