/**
 * Builds the CUDA back end into build/cuda/.
 *
 *   build [--arch 80,90]   compiles and links the addon with nvcc, and fails if a kernel spills registers
 *   emulate [--sanitize]   runs the kernels on the host against the CPU engine, and builds the addon of test/cuda
 *   --prebuild             builds, and puts a stripped copy in prebuilds/cuda/
 */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildTargets, configure, findCmake } from './lib/native.mjs';
import { exists, fail, root, run } from './lib/run.mjs';

const USAGE = 'usage: node scripts/cuda.mjs build [--arch 80,90] | emulate [--sanitize] | --prebuild';
const ADDON = 'tracegrad-cuda.node';
/** Turing to Blackwell. The code for one also runs on later devices of its major number. */
const ARCHITECTURES = '75,80,90,100,120';

/** Adds the back end's targets to the main build, whose objects they share. @param {string[]} settings */
function addTargets(...settings) {
  configure('build');
  run(findCmake(), ['-DTRACEGRAD_CUDA=ON', ...settings, '-S', '.', '-B', 'build'], { quiet: true });
}

/** @param {string} architectures */
function build(architectures) {
  if (process.platform !== 'linux') fail('the CUDA back end builds only on Linux.');
  if (!/^\d+(,\d+)*$/.test(architectures))
    fail(`--arch: expected compute capabilities such as 80,90, received "${architectures}"`);
  const candidates = process.env.CUDACXX ? [process.env.CUDACXX] : ['nvcc', '/usr/local/cuda/bin/nvcc'];
  const nvcc = candidates.find(exists);
  if (nvcc === undefined)
    fail(`found no ${candidates.join(' or ')}. Install the CUDA toolkit, or name its nvcc in CUDACXX.`);
  const sorted = architectures.split(',').sort((a, b) => Number(a) - Number(b));
  addTargets(`-DTRACEGRAD_NVCC=${nvcc}`, `-DTRACEGRAD_CUDA_ARCHITECTURES=${sorted.join(';')}`);
  buildTargets('build', ['tracegrad_cuda']);
  console.log(
    `cuda: built for ${sorted.map((number) => `sm_${number}`).join(', ')}, with no register spills`,
  );
}

function prebuild() {
  build(ARCHITECTURES);
  const folder = join('prebuilds', 'cuda', `${process.platform}-${process.arch}`);
  mkdirSync(join(root, folder), { recursive: true });
  run('strip', ['-o', join(folder, ADDON), join('build', 'cuda', ADDON)]);
}

/** @param {boolean} sanitize */
function emulate(sanitize) {
  const program = sanitize ? 'cuda_parity_sanitized' : 'cuda_parity';
  addTargets();
  buildTargets('build', [program]);
  run(join(root, 'build', 'cuda', program), [], { stdio: 'inherit' });
}

function parse() {
  try {
    return parseArgs({
      allowPositionals: true,
      options: { arch: { type: 'string' }, sanitize: { type: 'boolean' }, prebuild: { type: 'boolean' } },
    });
  } catch {
    return fail(USAGE);
  }
}

const { positionals, values } = parse();
const job = [...positionals, ...Object.keys(values).map((name) => `--${name}`)].join(' ');
if (job === 'build' || job === 'build --arch') build(values.arch ?? ARCHITECTURES);
else if (job === 'emulate' || job === 'emulate --sanitize') emulate(values.sanitize ?? false);
else if (job === '--prebuild') prebuild();
else fail(USAGE);
