/**
 * Feeds damaged files to a reader, and prints each that crashes it, hangs it or ends in an untyped error.
 * Run "npm run build" first. `--first N --count 1` repeats case N; keep what is found in test/boundary/readers.test.ts.
 *
 *     node scripts/fuzz.mjs checkpoints|tables [--minutes 10] [--first N] [--count N]
 */
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { parseArgs } from 'node:util';
import { fail, root } from './lib/run.mjs';

/** Milliseconds after which one case counts as a hang. */
const PATIENCE = 60_000;

const { values, positionals } = parseArgs({
  options: {
    minutes: { type: 'string', default: '10' },
    first: { type: 'string', default: String(randomInt(2 ** 30)) },
    count: { type: 'string', default: 'Infinity' },
  },
  allowPositionals: true,
});
const [reader] = positionals;
const [minutes, first, count] = [values.minutes, values.first, values.count].map(Number);
if (!['checkpoints', 'tables'].includes(reader) || !(minutes > 0 && Number.isInteger(first) && count > 0))
  fail('usage: node scripts/fuzz.mjs checkpoints|tables [--minutes 10] [--first N] [--count N]');

const deadline = Date.now() + minutes * 60_000;
const folder = mkdtempSync(join(tmpdir(), 'tracegrad-fuzz-'));
const tally = { opened: 0, refused: 0, failed: 0 };

function note({ number, label, outcome, reason }) {
  tally[outcome]++;
  if (outcome === 'failed') console.log(`case ${number}, ${label}\n  ${reason}`);
}

/** Runs cases in one process until it ends or the time is up, and returns the number of the next. */
async function runFrom(from) {
  const args = [join(root, 'test', 'boundary', 'run-cases.mjs'), reader, folder, from, first + count - from];
  const child = spawn(process.execPath, args.map(String), { stdio: ['ignore', 'pipe', 'inherit'] });
  const ended = once(child, 'close');
  let last, timer;
  for await (const line of createInterface({ input: child.stdout })) {
    clearTimeout(timer);
    last = JSON.parse(line);
    if (!last.outcome) timer = setTimeout(() => child.kill('SIGKILL'), PATIENCE);
    else note(last);
    if (last.outcome && Date.now() > deadline) break;
  }
  clearTimeout(timer);
  if (Date.now() > deadline) child.kill();
  const [status, signal] = await ended;
  if (last === undefined) fail('no case ran');
  if (!last.outcome) note({ ...last, outcome: 'failed', reason: `hung, or ended with ${signal ?? status}` });
  return last.number + 1;
}

for (let next = first; next < first + count && Date.now() < deadline;) next = await runFrom(next);
rmSync(folder, { recursive: true, force: true });
console.log(
  `${reader} from case ${first}: ${tally.opened} opened, ${tally.refused} refused, ${tally.failed} failed`,
);
process.exitCode = tally.failed > 0 ? 1 : 0;
