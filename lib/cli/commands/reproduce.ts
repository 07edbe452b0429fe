import { Option, type Command } from 'commander';
import { InputError } from '../../core/errors.js';
import { lookUp, whole } from '../../core/options.js';
import { count } from '../../core/text.js';
import type { Experiment, Size } from '../../experiments/experiment.js';
import type { Verdict } from '../../experiments/verdict.js';
import type { Reproduction } from '../../sweep/reproduce.js';
import { numberFlag } from '../flags.js';
import { formatTable, note, printJson } from '../output.js';
import { threadsOption, withRunProgress } from '../runs.js';

interface Flags {
  list?: boolean;
  json?: boolean;
  long?: boolean;
  full?: boolean;
  seed: number;
  data?: string;
  threads?: number;
  report?: string;
}

function printList(experiments: Experiment[], json?: boolean): void {
  if (json) return printJson(experiments.map(({ name, paper }) => ({ name, paper })));
  const rows = experiments.map(({ name, paper, longTime = '', fullTime, data }) => [
    name,
    paper,
    longTime,
    fullTime,
    data ? '--data' : '',
  ]);
  console.log(formatTable([['name', 'paper', '--long', '--full, on one core', 'needs'], ...rows]));
}

const HEADINGS: Record<Verdict, string> = { holds: 'Holds', fails: 'Fails', undecided: 'Undecided' };

function printClaims({ name, paper, budget, seeds, tuningSeeds, cpuSeconds, claims }: Reproduction): void {
  const tuned = tuningSeeds > 0 ? `, with settings chosen on ${tuningSeeds} more` : '';
  console.log(`${name} (${paper})\n${budget}; ${count(seeds, 'seed')}${tuned}; ${cpuSeconds} CPU seconds`);
  for (const claim of claims) {
    console.log(`\n${HEADINGS[claim.verdict]}: ${claim.claim}`);
    console.log(`  source:   ${claim.source}\n  paper:    ${claim.paper}\n  measured: ${claim.measured}`);
    if (claim.note) console.log(`  note:     ${claim.note}`);
  }
}

/** Says how long any size but the default will take. */
function chooseSize({ name, longTime, fullTime }: Experiment, { long, full }: Flags): Size {
  if (!long && !full) return 'default';
  const [size, time] = full ? (['full', fullTime] as const) : (['long', longTime] as const);
  if (time === undefined) {
    throw new InputError(
      `${name} has no --long size; "tracegrad reproduce --list" shows which do. Leave the flag out, or use --full (${fullTime}).`,
    );
  }
  note(`With --${size}, the expected time of ${name} on one core is ${time}.`);
  return size;
}

async function action(name: string | undefined, flags: Flags): Promise<void> {
  const { experiments } = await import('../../experiments/index.js');
  if (flags.list) return printList(Object.values(experiments), flags.json);
  if (name === undefined)
    throw new InputError('Name an experiment. "tracegrad reproduce --list" shows them all.');
  const experiment = lookUp('experiment', experiments, name);
  const { checkWritable } = await import('../../io/output-file.js');
  checkWritable('the report', flags.report);
  const size = chooseSize(experiment, flags);

  const runner = await import('../../sweep/reproduce.js');
  const { seed, data, threads, report } = flags;
  const { reproduction, ...runs } = await withRunProgress((onProgress) =>
    runner.reproduce(experiment, { size, seed, data, threads, onProgress, keepCurves: report !== undefined }),
  );
  if (flags.json) printJson(reproduction);
  else printClaims(reproduction);
  if (report === undefined) return;
  await (await import('../../report/reproduce.js')).writeReproduceReport(report, reproduction, runs);
}

export function reproduce(program: Command): void {
  program
    .command('reproduce')
    .description("Run a paper's experiment, and judge each of its claims.")
    .argument('[name]', 'the experiment')
    .option('--list', 'name every experiment')
    .addOption(new Option('--long', 'run a larger size, of up to ten minutes').conflicts('full'))
    .option('--full', "run at the paper's size, which can take hours")
    .option('--seed <number>', 'choose another set of seeds', numberFlag(whole(0)), 1)
    .option('--data <folder>', 'where the data files are, directly or in text/')
    .addOption(threadsOption())
    .option('--report <file>', 'write an HTML page')
    .option('--json', 'print the result as JSON')
    .action(action);
}
