import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from '../support/index.js';

/** Loads the files in plain Node, since the test runner has a module loader of its own. */
function load(files: Record<string, string | Buffer>, names = Object.keys(files)) {
  const cwd = scratch();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const script = `(async () => {
    const { loadUserModule } = require(process.argv[1]);
    const results = [];
    for (const name of process.argv.slice(2)) results.push(await loadUserModule('the sweep', name).catch(String));
    console.log(JSON.stringify(results));
  })()`;
  const loader = join(root, 'dist', 'io', 'user-module.js');
  return JSON.parse(
    spawnSync(process.execPath, ['-e', script, loader, ...names], { cwd, encoding: 'utf8' }).stdout,
  );
}

test('every kind of module gives its default export, and can import the package', () => {
  const usesPackage = `import { sgd } from 'tracegrad'; export default { rate: sgd({ rate: 1 }).rate };`;
  const files = {
    'a.ts': `import b from './b.js'; enum E { One = 1 } const rate: number = await (b.rate * E.One); export default { rate };`,
    'b.ts': usesPackage,
    'c.mjs': usesPackage,
    'd.js': 'export default { rate: 1 };',
    'e.cjs': 'module.exports = { rate: 1 };',
    'f.js': `Object.defineProperty(exports, '__esModule', { value: true }); exports.default = { rate: 1 };`,
    'g.json': '\ufeff{ "rate": 1 }',
    'h.json': Buffer.from('\ufeff{ "rate": 1 }', 'utf16le'),
    'i #%.mts': 'export default { rate: 1 as number };',
  };
  expect(load(files)).toEqual(Object.keys(files).map(() => ({ rate: 1 })));
});

test('a bad module is refused with its name and the reason', () => {
  const files = {
    'a.mjs': 'export const a = 1;',
    'b.mjs': 'throw new Error("boom");',
    'c.json': '{',
    'd.py': '',
  };
  expect(load(files, [...Object.keys(files), 'e.ts'])).toEqual([
    'InputError: Cannot load the sweep a.mjs: it has no default export',
    'InputError: Cannot load the sweep b.mjs: boom',
    expect.stringMatching(/c\.json: .*JSON/),
    expect.stringMatching(/d\.py: expected a name that ends in \.ts/),
    'InputError: Cannot load the sweep e.ts: there is no such file',
  ]);
});
