/**
 * Writes dist/: the types by tsc, and a script for each file of lib/. What `import 'tracegrad'` needs goes into one
 * file, which the others point to, because opening two hundred modules takes longer than running them.
 */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { binOf, root, run } from './lib/run.mjs';

run(process.execPath, [binOf('typescript', 'tsc'), '--emitDeclarationOnly']);

const lib = join(root, 'lib');
const sources = readdirSync(lib, { recursive: true, encoding: 'utf8' }).filter((file) =>
  file.endsWith('.ts'),
);

/** @type {Set<string>} */
const eager = new Set([join(lib, 'index.ts')]);
const findEager = {
  name: 'find-eager',
  buildEnd() {
    for (const id of eager)
      for (const imported of this.getModuleInfo(id)?.importedIds ?? []) eager.add(imported);
  },
};

const { output } = await build({
  input: Object.fromEntries(
    sources.map((file) => [file.slice(0, -3).replaceAll('\\', '/'), join(lib, file)]),
  ),
  platform: 'node',
  // Packages stay where they are, except for the bundler's own helpers.
  external: (id) => !id.startsWith('.') && !isAbsolute(id) && !id.includes('@oxc-project/runtime'),
  plugins: [findEager],
  write: false,
  output: {
    format: 'cjs',
    strict: true,
    keepNames: true,
    comments: false,
    // lib/core/package.ts finds the package two folders up from where it runs.
    chunkFileNames: 'chunks/[name].js',
    codeSplitting: {
      groups: [{ name: 'library', test: (id) => eager.has(id) && id !== join(lib, 'index.ts') }],
    },
  },
});

// A file that has not changed is left alone, for any program that is loading it.
for (const { fileName, code } of output) {
  const path = join(root, 'dist', fileName);
  if (existsSync(path) && readFileSync(path, 'utf8') === code) continue;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, code);
}
