/** The page of `tracegrad train --report`. */
import type { DiagnosticCurves } from '../agents/diagnostics.js';
import type { TrainingResult } from '../agents/job.js';
import { INTERVAL_NAME, meanInterval } from '../core/interval.js';
import { flatten } from '../sweep/columns.js';
import type { RunConfig } from '../sweep/types.js';
import { type Line, lineChart } from './charts.js';
import { bandedLine } from './curves.js';
import { facts, formatInterval, paragraph, section, table } from './html.js';
import { writeReport } from './page.js';

/** The points of the curve on each side of one that its trend is taken over. */
const NEIGHBOURS = 5;

function learningLines({ curve, evaluations, steps, meanReturn }: TrainingResult): Line[] {
  const x = curve.map(({ step }) => step);
  const y = curve.map((point) => point.return);
  const windows = y.map((_, i) => y.slice(Math.max(0, i - NEIGHBOURS), i + NEIGHBOURS + 1));
  const scores = [...evaluations.filter(({ step }) => step < steps), { step: steps, meanReturn }];
  return [
    { label: 'training episodes', x, y, style: 'reference' },
    bandedLine('trend', x, windows),
    {
      label: 'evaluation',
      x: scores.map(({ step }) => step),
      y: scores.map((score) => score.meanReturn),
      style: 'points',
    },
  ];
}

const MEASURES: Record<keyof DiagnosticCurves, [title: string, unit: string]> = {
  value: ['Value of the best action, or of the state', 'reward'],
  tdError: ['Absolute TD error', 'reward'],
  entropy: ['Entropy of the policy', 'nats'],
  kl: ['KL divergence of a round of learning', 'nats'],
  clipFraction: ['Clip fraction', 'share of ratios'],
};

function diagnosticsSection({ diagnostics = {} }: TrainingResult): ReturnType<typeof section>[] {
  const charts = Object.entries(MEASURES).flatMap(([name, [title, unit]]) => {
    const points = diagnostics[name as keyof DiagnosticCurves];
    if (!points) return [];
    const line = { label: title, x: points.map(({ step }) => step), y: points.map(({ mean }) => mean) };
    return [lineChart({ title, x: { label: 'step' }, y: { label: unit }, lines: [line] })];
  });
  if (charts.length === 0) return [];
  return [section('Diagnostics', paragraph('Each point is the mean since the point before.'), ...charts)];
}

export async function writeTrainReport(path: string, result: TrainingResult): Promise<void> {
  const { agent, environment, seed, steps, episodes, returns, recentReturn, method } = result;
  const options = [...flatten(method as unknown as RunConfig)].filter(([name]) => name !== 'kind');
  const sorted = { label: 'return', x: returns.map((_, i) => i + 1), y: returns.toSorted((a, b) => a - b) };
  await writeReport(path, {
    title: `Training: ${agent} on ${environment}`,
    subtitle: `Seed ${seed}. One run says little about an agent: compare settings over seeds with tracegrad sweep.`,
    body: [
      facts({
        'Mean return in evaluation': formatInterval(meanInterval(returns)),
        'Recent return in training': recentReturn ?? undefined,
        Steps: steps,
        Episodes: episodes,
      }),
      section(
        'Learning curve',
        paragraph(
          `The trend is the mean of ${2 * NEIGHBOURS + 1} neighbouring points. Its band, like the brackets above, is a ${INTERVAL_NAME}. Evaluation does not explore.`,
        ),
        lineChart({
          title: 'Return',
          x: { label: 'step' },
          y: { label: 'return' },
          lines: learningLines(result),
        }),
      ),
      ...diagnosticsSection(result),
      section(
        'Final evaluation',
        lineChart({
          title: 'Episodes, worst first',
          x: { label: 'episode' },
          y: { label: 'return' },
          lines: [{ ...sorted, style: 'points' }],
        }),
      ),
      section(
        "The agent's options",
        table(
          ['option', 'value'],
          options.map(([name, value]) => [name, String(value)]),
        ),
      ),
    ],
  });
}
