import type { Command } from 'commander';
import { numberWhere, positive } from '../../core/options.js';
import type { WorkerOptions } from '../../sweep/queue/worker.js';
import { numberFlag } from '../flags.js';
import { note, printJson } from '../output.js';
import { threadsOption } from '../runs.js';

const lockSeconds = numberWhere('a number from 1 to 3600', (seconds) => seconds >= 1 && seconds <= 3600);

export function worker(program: Command): void {
  program
    .command('worker')
    .description('Do the runs that "tracegrad sweep --queue" submits.')
    .argument('<file>', "this machine's copy of the sweep's file")
    .requiredOption('--queue <url>', 'redis://host:port; a password can be set as TRACEGRAD_REDIS_PASSWORD')
    .addOption(threadsOption())
    .option('--idle <seconds>', 'exit after this long without a run (default: never)', numberFlag(positive))
    .option(
      '--lock <seconds>',
      'if this worker is silent for so long, its runs go to another',
      numberFlag(lockSeconds),
      15,
    )
    .option('--json', 'on exit, print the number of runs as JSON')
    .action(async (file: string, flags: Omit<WorkerOptions, 'notice'> & { json?: boolean }) => {
      const { work } = await import('../../sweep/queue/worker.js');
      const runs = await work(file, { ...flags, notice: note });
      if (flags.json) printJson({ runs });
      else console.log(`${runs} runs done`);
    });
}
