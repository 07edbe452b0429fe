import type { Command } from 'commander';
import { InputError } from '../../core/errors.js';
import { lookUp, whole } from '../../core/options.js';
import type { Experiment } from '../../experiments/experiment.js';
import type { Reproduction } from '../../sweep/reproduce.js';
import { numberFlag } from '../flags.js';
import { formatTable, note, printJson } from '../output.js';
import { threadsOption, withRunProgress } from '../runs.js';

interface Flags {
  list?: boolean;
  json?: boolean;
  full?: boolean;
  seed: number;
  data?: string;
  threads?: number;
  report?: string;
}

function printList(experiments: Experiment[], json?: boolean): void {
  if (json) return printJson(experiments.map(({ name, paper }) => ({ name, paper })));
  const rows = experiments.map(({ name, paper, fullTime, data }) => [
    name,
    paper,
    fullTime,
    data ? '--data' : '',
  ]);
  console.log(formatTable([['name', 'paper', '--full, on one core', 'needs'], ...rows]));
}

function printClaims({ name, paper, budget, seeds, cpuSeconds, claims }: Reproduction): void {
  console.log(
    `${name} (${paper})\n${budget}; ${seeds} ${seeds === 1 ? 'seed' : 'seeds'}; ${cpuSeconds} CPU seconds`,
  );
  for (const claim of claims) {
    console.log(`\n${claim.holds ? 'Holds' : 'Does not hold'}: ${claim.claim}`);
    console.log(`  paper:    ${claim.paper}\n  measured: ${claim.measured}`);
    if (claim.note) console.log(`  note:     ${claim.note}`);
  }
}

async function action(name: string | undefined, flags: Flags): Promise<void> {
  const { experiments } = await import('../../experiments/index.js');
  if (flags.list) return printList(Object.values(experiments), flags.json);
  if (name === undefined)
    throw new InputError('Name an experiment. "tracegrad reproduce --list" shows them all.');
  const experiment = lookUp('experiment', experiments, name);
  const { checkWritable } = await import('../../io/output-file.js');
  checkWritable('the report', flags.report);
  if (flags.full)
    note(`At the paper's size, the expected time of ${name} on one core is ${experiment.fullTime}.`);

  const runner = await import('../../sweep/reproduce.js');
  const { seed, data, threads, report } = flags;
  const size = flags.full ? 'full' : 'default';
  const { reproduction, runs } = await withRunProgress((onProgress) =>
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
    .description("Run a paper's experiment, and say which of its claims hold.")
    .argument('[name]', 'the experiment')
    .option('--list', 'name every experiment')
    .option('--full', "run at the paper's size, which can take hours")
    .option('--seed <number>', 'choose another set of seeds', numberFlag(whole(0)), 1)
    .option('--data <folder>', 'where the data files are, directly or in text/')
    .addOption(threadsOption())
    .option('--report <file>', 'write an HTML page')
    .option('--json', 'print the result as JSON')
    .action(action);
}
