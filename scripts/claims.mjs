/**
 * Records experiments in docs/claims.md, from the output of `tracegrad reproduce NAME --json`:
 *
 *     node scripts/claims.mjs [--page FILE] RESULT.json...
 *
 * An experiment needs its result at the default size, and may have one at a larger size. Its rows and its item in the
 * list below them are replaced, and the count by verdict is made again. Everything else on the page stays.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import * as v from 'valibot';
import { root } from './lib/run.mjs';

const VERDICTS = ['holds', 'fails', 'undecided'];
const OUR_CHECK = 'Our check';

const text = v.string();
const claim = v.object({
  claim: text,
  source: text,
  paper: text,
  measured: text,
  verdict: v.picklist(VERDICTS),
  note: v.optional(text),
});
const resultSchema = v.object({
  name: text,
  size: v.picklist(['default', 'long', 'full']),
  budget: text,
  seed: v.number(),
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

/** For each recorded claim, the same claim at the default size, if it is made there. Its figures may follow the size. */
function counterparts(recorded, usual) {
  const left = new Set(usual.claims);
  const take = (wanted, form) => {
    const found = [...left].find(({ claim }) => form(claim) === form(wanted.claim));
    left.delete(found);
    return found;
  };
  const found = recorded.claims
    .map((wanted) => take(wanted, String))
    .map((same, i) => same ?? take(recorded.claims[i], (words) => words.replace(/\d[\d.,]*/g, '')));
  if (left.size > 0)
    throw new Error(`${usual.name} --${recorded.size} lacks the claim "${[...left][0].claim}".`);
  return found;
}

/** An experiment's rows, and its item in the list, which has its sizes and each of its notes once. */
function linesOf(name, results) {
  const usual = results.find(({ size }) => size === 'default');
  const [recorded = usual, ...others] = results.filter((result) => result !== usual);
  if (!usual || others.length > 0)
    throw new Error(`${name} needs one result at the default size, and at most one other.`);

  const notes = [];
  const letter = (index) => String.fromCharCode(97 + index);
  const verdictOf = ({ verdict, note }) => {
    if (note !== undefined && !notes.includes(note)) notes.push(note);
    return `${verdict === 'fails' ? '**fails**' : verdict}${note === undefined ? '' : ` (${letter(notes.indexOf(note))})`}`;
  };
  const rows = counterparts(recorded, usual).map((same, i) => {
    const { claim, source, paper, measured } = recorded.claims[i];
    const cells = [claim, `${source}: ${paper}`, measured].map(cell);
    return `| \`${name}\` | ${cells.join(' | ')} | ${verdictOf(recorded.claims[i])} | ${same ? verdictOf(same) : '–'} |`;
  });
  const sizes = [...new Set([recorded, usual])].map(
    ({ size, budget, seed, seeds, cpuSeconds }) =>
      `${size === 'default' ? 'Default' : `\`--${size}\``}: ${cell(budget)}; ${seeds} seeds of \`--seed ${seed}\`; ${Math.ceil(cpuSeconds)} s.`,
  );
  const item = [
    `- \`${name}\`. ${sizes.join(' ')}`,
    ...notes.map((note, i) => `  - (${letter(i)}) ${cell(note)}`),
  ];
  return { rows, item };
}

/** Replaces the line that begins with `first`, and those after it that begin with `rest`. */
function replaceLines(lines, first, rest, replacement) {
  const start = lines.findIndex((line) => line.startsWith(first));
  if (start < 0) throw new Error(`The page has no line that begins "${first}". Add one under its paper.`);
  let end = start + 1;
  while (lines[end]?.startsWith(rest)) end++;
  return lines.toSpliced(start, end - start, ...replacement);
}

/** The rows of the count by verdict, from those of all the experiments. */
function countRows(lines) {
  const rows = lines
    .filter((line) => line.startsWith('| `') && !line.startsWith('| `--'))
    .map((line) => line.split(' | '));
  return ['Recorded', 'Default'].flatMap((size, i) =>
    ["the papers' claims", 'our checks'].map((kind, ours) => {
      const verdicts = rows
        .filter((row) => row[2]?.startsWith(OUR_CHECK) === Boolean(ours))
        .map((row) => row[4 + i]);
      const counts = VERDICTS.map((verdict) => verdicts.filter((given) => given?.includes(verdict)).length);
      return `| ${size} sizes, ${kind} | ${counts.join(' | ')} |`;
    }),
  );
}

function rewrite(page, results) {
  let lines = page.split('\n');
  for (const name of new Set(results.map((result) => result.name))) {
    const { rows, item } = linesOf(
      name,
      results.filter((result) => result.name === name),
    );
    lines = replaceLines(lines, `| \`${name}\` |`, `| \`${name}\` |`, rows);
    lines = replaceLines(lines, `- \`${name}\`.`, '  - ', item);
  }
  return replaceLines(lines, '| Recorded sizes', '|', countRows(lines)).join('\n');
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
