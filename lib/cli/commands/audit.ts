import type { Command } from 'commander';
import { belowOne, seed, whole } from '../../core/options.js';
import { grouped, percent } from '../../core/text.js';
import type { AuditJob } from '../../experiments/audit-job.js';
import { checkWritable } from '../../io/output-file.js';
import type { AuditResult } from '../../learner/audit.js';
import { checkOutputs, listFlag, numberFlag } from '../flags.js';
import { formatTable, printJson } from '../output.js';

interface Flags extends AuditJob {
  json?: boolean;
  report?: string;
}

function print({ cell, steps, rules, skipped }: AuditResult): void {
  const short = (value: number): string => String(Number(value.toPrecision(3)));
  const rows = rules.map((rule) => [
    rule.name,
    rule.cosine.toFixed(3),
    percent(rule.signAgreement),
    rule.bias.toFixed(3) + (rule.biasError > 0 ? ` ± ${rule.biasError.toFixed(3)}` : ''),
    short(rule.variance),
    short(rule.microseconds),
    grouped(rule.bytes),
  ]);
  const size = cell.kind === 'columnar' ? `${cell.columns} columns` : `${cell.hidden} units`;
  console.log(`${cell.kind} of ${size}, against the exact gradient over ${steps} steps\n`);
  console.log(formatTable([['rule', 'cosine', 'signs', 'bias', 'variance', 'µs a step', 'bytes'], ...rows]));
  for (const { name, reason } of skipped) console.log(`\nSkipped ${name}. ${reason}`);
}

export function audit(program: Command): void {
  program
    .command('audit')
    .description('Compare credit rules with the exact gradient: what each loses, and what it costs.')
    .argument('[file]', 'a stream as JSON Lines, each {"x": …, "y": …}; - for standard input')
    .option('--text <file>', "use a text's bytes as the stream")
    .option('--task <name>', 'use a built-in stream, such as copy or anbn (default: brackets)')
    .option('--steps <n>', 'the steps to audit', numberFlag(whole(1, 2 ** 20)), 200)
    .option(
      '--train <steps>',
      'first learn from this many steps of the stream',
      numberFlag(whole(0, 10_000_000)),
    )
    .option('--weights <file>', "take the model and its weights from a Learner's checkpoint")
    .option('--cell <name>', 'such as lstm or gru:chrono=100 (default: gru)')
    .option('--hidden <n>', 'its units (default: 32)', numberFlag(whole(1)))
    .option('--sparsity <share>', 'of its recurrent weights fixed at zero', numberFlag(belowOne))
    .option('--rules <names>', 'such as rtrl,snap:2,uoro:rank=4,tbptt:16', listFlag(String))
    .option('--repeats <n>', 'passes for each random rule (default: 32)', numberFlag(whole(2)))
    .option('--seed <n>', 'of the weights, the rules and a built-in stream (default: 0)', numberFlag(seed))
    .option('--report <file>', 'write an HTML page, with a heat map of the influence')
    .option('--json', 'print one JSON value')
    .action(async (file: string | undefined, flags: Flags) => {
      const { report } = flags;
      checkOutputs(
        { 'the stream': file, '--text': flags.text, '--weights': flags.weights },
        { '--report': report },
      );
      checkWritable('the report', report);
      const { runAudit } = await import('../../experiments/audit-job.js');
      const { influence, ...result } = await runAudit({ ...flags, file, influence: report !== undefined });
      if (flags.json) printJson(result);
      else print(result);
      if (report === undefined) return;
      await (await import('../../report/audit.js')).writeAuditReport(report, { ...result, influence });
    });
}
