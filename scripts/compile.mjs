/**
 * Writes dist/: the types by tsc, and a script for each file of lib/. Opening two hundred modules takes longer than
 * running them, so the modules that the same entry points need go into one file, which the scripts point to.
 */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { binOf, root, run } from './lib/run.mjs';

run(process.execPath, [binOf('typescript', 'tsc'), '--emitDeclarationOnly']);

const lib = join(root, 'lib');
const sources = readdirSync(lib, { recursive: true, encoding: 'utf8' }).filter(
  (file) => file.endsWith('.ts') && !file.endsWith('.d.ts'),
);

const entries = sources.filter((file) => file === 'index.ts' || dirname(file) === 'entries').sort();

/**
 * For each module that is loaded on import, the names of the entry points that load it.
 * @type {Map<string, string[]>}
 */
const loadedBy = new Map();
const findEager = {
  name: 'find-eager',
  buildEnd() {
    for (const entry of entries) {
      const eager = new Set(this.getModuleInfo(join(lib, entry)).importedIds);
      for (const id of eager) {
        for (const imported of this.getModuleInfo(id)?.importedIds ?? []) eager.add(imported);
        loadedBy.set(id, [...(loadedBy.get(id) ?? []), basename(entry, '.ts')]);
      }
    }
    for (const entry of entries) loadedBy.delete(join(lib, entry));
  },
};

/** @param {string} id */
function chunkOf(id) {
  const topics = loadedBy.get(id)?.filter((name) => name !== 'index');
  return topics ? ['library', ...topics].join('-') : null;
}

const { output } = await build({
  input: Object.fromEntries(
    sources.map((file) => [file.slice(0, -3).replaceAll('\\', '/'), join(lib, file)]),
  ),
  platform: 'node',
  // Packages stay where they are, except for the bundler's own helpers.
  external: (id) => !id.startsWith('.') && !isAbsolute(id) && !id.includes('@oxc-project/runtime'),
  plugins: [findEager],
  preserveEntrySignatures: 'allow-extension',
  write: false,
  output: {
    format: 'cjs',
    strict: true,
    keepNames: true,
    comments: false,
    // lib/core/package.ts finds the package two folders up from where it runs.
    chunkFileNames: 'chunks/[name].js',
    codeSplitting: {
      includeDependenciesRecursively: false,
      groups: [{ debugName: 'library', name: chunkOf }],
    },
  },
});

/** A file that has not changed is left alone, for any program that is loading it. @param {string} name @param {string} text */
function write(name, text) {
  const path = join(root, 'dist', name);
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

for (const { fileName, code } of output) write(fileName, code);

// Only the declarations that an entry point reaches are published. The others need Node's types, which a user may lack.
const declarations = new Set(entries.map((file) => file.replace(/\.ts$/, '.d.ts')));
for (const name of declarations) {
  const text = readFileSync(join(root, 'build', 'types', name), 'utf8');
  write(name, text);
  for (const [, imported] of text.matchAll(/(?:from |import[ (])['"](\.[^'"]*)\.js['"]/g))
    declarations.add(join(dirname(name), `${imported}.d.ts`));
}
