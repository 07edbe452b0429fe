/** The page of `tracegrad audit --report`. */
import type { AuditResult, RuleAudit } from '../learner/audit.js';
import { heatMap, type Line, lineChart } from './charts.js';
import { type Content, facts, formatNumber, type Html, paragraph, section, table } from './html.js';
import { writeReport } from './page.js';

function tradeOff(rules: RuleAudit[], cost: 'microseconds' | 'bytes'): Html {
  const lines = rules.map((rule): Line => ({
    label: rule.name,
    x: [rule[cost]],
    y: [rule.cosine],
    style: 'points',
  }));
  const label = cost === 'bytes' ? 'bytes' : 'µs a step';
  return lineChart({
    title: `Cosine against ${label}`,
    x: { label, scale: 'log' },
    y: { label: 'cosine' },
    lines,
  });
}

function rulesTable(rules: RuleAudit[]): Html {
  return table(
    ['rule', 'cosine', 'signs, %', 'bias', '±', 'variance', 'µs a step', 'bytes'],
    rules.map(({ name, cosine, signAgreement, bias, biasError, variance, microseconds, bytes }) => [
      name,
      cosine,
      100 * signAgreement,
      ...[bias, biasError, variance].map((value) => Number(value.toFixed(4))),
      microseconds,
      bytes,
    ]),
  );
}

function influenceSection({ influence }: AuditResult): Content {
  const explanation =
    "Each entry is how much one value of the last state depends on one unit's weights: the sum of the sizes of those exact derivatives. " +
    'SnAp-1 keeps only the diagonal, so it loses least where little lies off it.';
  return (
    influence &&
    section(
      'Influence',
      paragraph(explanation),
      heatMap({ title: 'Exact influence', x: 'weights of unit', y: 'state', ...influence }),
    )
  );
}

export async function writeAuditReport(path: string, result: AuditResult): Promise<void> {
  const { cell, steps, repeats, gradientNorm, rules, skipped } = result;
  const size = cell.kind === 'columnar' ? `${cell.columns} columns` : `${cell.hidden} units`;
  await writeReport(path, {
    title: `Audit: ${cell.kind} of ${size}`,
    subtitle: 'What each credit rule loses against the exact gradient, and what it costs.',
    body: [
      facts({
        Steps: steps,
        'Passes of a random rule': repeats,
        'Norm of the exact gradient': formatNumber(gradientNorm),
      }),
      section(
        'Rules',
        paragraph(
          "A cosine of 1 is the exact direction. Bias and variance are relative to the gradient's norm; a bias below its ± cannot be told from none.",
        ),
        rulesTable(rules),
        skipped.map(({ name, reason }) => paragraph(`Skipped ${name}. ${reason}`)),
      ),
      section(
        'What accuracy costs',
        paragraph('Up and to the left is better.'),
        tradeOff(rules, 'microseconds'),
        tradeOff(rules, 'bytes'),
      ),
      influenceSection(result),
    ],
  });
}
