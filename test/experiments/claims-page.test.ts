import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { experiments } from '../../lib/experiments/index.js';
import { root, scratch } from '../support/index.js';

const read = (file: string) => readFileSync(join(root, file), 'utf8');

test("the script replaces an experiment's rows and notes, counts again, and leaves the rest of the page", () => {
  const folder = scratch();
  const page = join(folder, 'claims.md');
  const kept = '| `b` | kept | Our check: x | 1 | undecided | holds |';
  writeFileSync(
    page,
    `| Recorded sizes | 0 |\n| Default | 0 |\n\n| \`a\` | old |\n| \`a\` | older |\n${kept}\n\n- \`a\`. Old\n  - (a) Old\n- \`b\`. Kept\n`,
  );
  const stated = { source: 'Figure 1', paper: '1', measured: '2', note: 'Short.' };
  const [usual, full] = [
    { size: 'default', claims: [{ ...stated, claim: 'x | y\n<b> at 3', verdict: 'undecided' }] },
    {
      size: 'full',
      claims: ['x | y\n<b> at 30', 'z'].map((claim) => ({ ...stated, claim, verdict: 'fails' })),
    },
  ].map((result) => {
    const path = join(folder, `${result.size}.json`);
    writeFileSync(
      path,
      JSON.stringify({ name: 'a', budget: '9 steps', seed: 2, seeds: 5, cpuSeconds: 1.5, ...result }),
    );
    return path;
  });
  const update = (...files: string[]) =>
    spawnSync(process.execPath, [join(root, 'scripts', 'claims.mjs'), '--page', page, ...files]).status;
  expect([update(usual, full), update(full), update(usual, page)]).toEqual([0, 2, 2]);
  expect(readFileSync(page, 'utf8').split('\n')).toEqual([
    "| Recorded sizes, the papers' claims | 0 | 2 | 0 |",
    '| Recorded sizes, our checks | 0 | 0 | 1 |',
    "| Default sizes, the papers' claims | 0 | 0 | 1 |",
    '| Default sizes, our checks | 1 | 0 | 0 |',
    '',
    '| `a` | x \\| y \\<b> at 30 | Figure 1: 1 | 2 | **fails** (a) | undecided (a) |',
    '| `a` | z | Figure 1: 1 | 2 | **fails** (a) | – |',
    kept,
    '',
    '- `a`. `--full`: 9 steps; 5 seeds of `--seed 2`; 2 s. Default: 9 steps; 5 seeds of `--seed 2`; 2 s.',
    '  - (a) Short.',
    '- `b`. Kept',
    '',
  ]);
});

test("the page has every experiment's claims at its present default size, and a note for each that fails", () => {
  const lines = read('docs/claims.md').split('\n');
  for (const { name, plan, claims } of Object.values(experiments)) {
    const rows = lines.filter((line) => line.startsWith(`| \`${name}\` |`) && !line.endsWith('– |'));
    expect(rows.length, name).toBe(claims('default').length);
    const { budget, seeds } = plan('default');
    expect(lines.find((line) => line.startsWith(`- \`${name}\`.`))).toContain(
      `Default: ${budget}; ${seeds} seeds`,
    );
  }
  expect(lines.filter((line) => /\*\*fails\*\* \|/.test(line) && line.startsWith('| `'))).toEqual([]);
});

test("the README repeats the page's count", () => {
  for (const size of ['Default', 'Recorded']) {
    const rows = read('docs/claims.md').match(new RegExp(`^\\| ${size} sizes.*`, 'gm'))!;
    const [theirs, ours] = rows.map((row) => row.match(/\d+/g)!.map(Number));
    const [holds, fails, undecided] = theirs.map((count, i) => count + ours[i]);
    expect(read('README.md').replace(/\s+/g, ' ')).toContain(
      `${holds} hold, ${fails} fail and ${undecided} are undecided`,
    );
  }
});
