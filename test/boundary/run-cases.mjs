/**
 * Runs cases of a reader, and prints a line of JSON before and after each, so that a crash or a hang shows its case.
 * Case n depends only on n.
 *
 *     node test/boundary/run-cases.mjs checkpoints|tables|sizes FOLDER [FIRST] [COUNT]
 */
import { Random } from '../../dist/core/random.js';
import { absurdCases, drawCheckpointCase } from './checkpoint-cases.mjs';
import { drawTableCase } from './table-cases.mjs';

/** A file of a few kilobytes must not make its reader touch this much more memory. */
const MOST_MEGABYTES = 100;

const [reader, folder, first = 0, count = Infinity] = process.argv.slice(2);

async function* drawn(draw) {
  for (let number = Number(first); number < Number(first) + Number(count); number++)
    yield { number, ...(await draw(new Random(number, reader), folder)) };
}

const say = (entry) => new Promise((resolve) => process.stdout.write(`${JSON.stringify(entry)}\n`, resolve));
const peak = () => process.resourceUsage().maxRSS / 1024;

const CASES = {
  checkpoints: () => drawn(drawCheckpointCase),
  tables: () => drawn(drawTableCase),
  sizes: () => absurdCases(folder),
};

for await (const { number, label, run } of CASES[reader]()) {
  await say({ number, label });
  const before = peak();
  const result = await run().then(
    (outcome) => ({ outcome }),
    (error) => ({ outcome: 'failed', reason: String(error.stack).split('\n', 3).join('\n') }),
  );
  const grown = Math.round(peak() - before);
  await say({
    number,
    label,
    ...(grown > MOST_MEGABYTES ? { outcome: 'failed', reason: `took ${grown} MB` } : result),
  });
}
