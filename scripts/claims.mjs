/**
 * Rewrites rows of the table in docs/claims.md from the output of `tracegrad reproduce NAME --json`:
 *
 *     node scripts/claims.mjs [--page FILE] RESULT.json...
 *
 * The rows of each experiment given are replaced, or added at the end. Everything else on the page stays.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import * as v from 'valibot';
import { root } from './lib/run.mjs';

const HEADER = /^\|\s*Experiment\s*\|\s*Claim\s*\|/;

const text = v.string();
const claim = v.object({
  claim: text,
  paper: text,
  measured: text,
  holds: v.boolean(),
  note: v.optional(text, ''),
});
const resultSchema = v.object({
  name: text,
  size: text,
  budget: text,
  seeds: v.number(),
  cpuSeconds: v.number(),
  claims: v.pipe(v.array(claim), v.nonEmpty()),
});

function readResult(path) {
  try {
    return v.parse(resultSchema, JSON.parse(readFileSync(path, 'utf8')));
  } catch (cause) {
    throw new Error(`${path} is not the output of "tracegrad reproduce NAME --json": ${cause.message}`, {
      cause,
    });
  }
}

/** Text that stays text, and stays in its cell. */
function cell(words) {
  return words.replace(/\s+/g, ' ').replace(/[\\|*_`~]|<(?=\S)/g, '\\$&');
}

function rowsOf({ name, size, budget, seeds, cpuSeconds, claims }) {
  const cost = `${size === 'default' ? '' : `--${size}: `}${budget}; ${seeds} ${seeds === 1 ? 'seed' : 'seeds'}; ${cpuSeconds} CPU s`;
  return claims.map(({ claim, paper, measured, holds, note }, index) => {
    const cells = [claim, paper, measured].map(cell);
    cells.push(holds ? 'yes' : '**no**', index === 0 ? cell(cost) : 'as above', cell(note));
    return `| \`${name}\` | ${cells.join(' | ')} |`;
  });
}

function rewrite(page, results) {
  const lines = page.split('\n');
  const first = lines.findIndex((line) => HEADER.test(line)) + 2;
  if (first < 2) throw new Error('The page has no table that begins "| Experiment | Claim |".');
  const byExperiment = new Map();
  let end = first;
  for (; lines[end]?.startsWith('|'); end++) {
    const name = lines[end].split('|')[1].trim().replaceAll('`', '');
    byExperiment.set(name, [...(byExperiment.get(name) ?? []), lines[end]]);
  }
  for (const result of results) byExperiment.set(result.name, rowsOf(result));
  return lines.toSpliced(first, end - first, ...[...byExperiment.values()].flat()).join('\n');
}

const { values, positionals } = parseArgs({
  options: { page: { type: 'string', default: join(root, 'docs', 'claims.md') } },
  allowPositionals: true,
});
try {
  if (positionals.length === 0)
    throw new Error('Usage: node scripts/claims.mjs [--page FILE] RESULT.json...');
  const page = rewrite(readFileSync(values.page, 'utf8'), positionals.map(readResult));
  writeFileSync(values.page, page);
} catch (error) {
  console.error(error.message);
  process.exitCode = 2;
}
