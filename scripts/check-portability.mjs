/**
 * Checks the native code on what this x64 Linux machine can emulate or cross-compile for.
 *
 *     node scripts/check-portability.mjs [--full] [neon] [no-avx] [clang] [mingw]
 *
 * Clang and MinGW only parse the sources, unless --full has Clang's parity program run and MinGW's addon linked.
 * It needs the Debian packages g++-aarch64-linux-gnu, qemu-user, clang and g++-mingw-w64-x86-64-posix.
 */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildTargets, configure } from './lib/native.mjs';
import { exists, fail, installPackages, root, run } from './lib/run.mjs';
import { ARM64, CLANG, MINGW } from './lib/toolchains.mjs';

const { values, positionals } = parseArgs({ options: { full: { type: 'boolean' } }, allowPositionals: true });

/** @param {{ folder: string, variables?: Record<string, string> }} toolchain @param {string} target */
function build({ folder, variables }, target) {
  configure(folder, variables);
  buildTargets(folder, [target]);
}

/** @param {{ folder: string }} toolchain @param {string[]} emulator a command to run the program with */
function parity(toolchain, emulator = []) {
  build(toolchain, 'parity');
  const [program, ...args] = [...emulator, join(root, toolchain.folder, 'parity')];
  run(program, args, { stdio: 'inherit' });
}

/** Parses each source once, with warnings as errors. Kernel sets differ only in a few headers, so they take turns. */
function parseSources({ folder, variables }) {
  configure(folder, variables);
  const commands = new Map();
  for (const { file, command } of JSON.parse(
    readFileSync(join(root, folder, 'compile_commands.json'), 'utf8'),
  )) {
    if (file.startsWith(join(root, 'native'))) commands.set(file, [...(commands.get(file) ?? []), command]);
  }
  const faulty = [...commands.values()].filter((forms, turn) => {
    const command = `${forms[turn % forms.length]} -fsyntax-only -Werror`;
    return spawnSync(command, { shell: true, cwd: join(root, folder), stdio: 'inherit' }).status !== 0;
  });
  if (faulty.length > 0) fail(`${faulty.length} of ${commands.size} sources did not parse cleanly`);
  console.log(`${commands.size} sources parsed`);
}

const CHECKS = {
  neon: {
    needs: [ARM64.compiler, 'qemu-aarch64'],
    check: () => parity(ARM64, ['qemu-aarch64', '-cpu', 'cortex-a53', '-L', ARM64.libraries]),
  },
  // This CPU model has nothing after SSE3, and the emulator traps what it lacks.
  'no-avx': {
    needs: ['qemu-x86_64'],
    check: () => parity({ folder: 'build' }, ['qemu-x86_64', '-cpu', 'qemu64']),
  },
  clang: { needs: [CLANG.compiler], check: () => (values.full ? parity(CLANG) : parseSources(CLANG)) },
  mingw: {
    needs: [MINGW.compiler],
    check: () => (values.full ? build(MINGW, 'tracegrad') : parseSources(MINGW)),
  },
};

const names = positionals.length > 0 ? positionals : Object.keys(CHECKS);
for (const name of names) {
  if (!Object.hasOwn(CHECKS, name))
    fail(`expected one of ${Object.keys(CHECKS).join(', ')}, received ${name}`);
  for (const program of CHECKS[name].needs) if (!exists(program)) fail(`the check ${name} needs ${program}`);
}

delete process.env.TRACEGRAD_KERNEL_SETS;
installPackages();
for (const name of names) {
  console.log(`== ${name}`);
  CHECKS[name].check();
}
