/** The page of `tracegrad reproduce --report`. */
import { groupBy } from '../core/groups.js';
import { INTERVAL_NAME } from '../core/interval.js';
import { VERDICTS } from '../experiments/verdict.js';
import { flatten, varying } from '../sweep/columns.js';
import type { Reproduction, ReproductionRuns } from '../sweep/reproduce.js';
import { bySetting, type Group, metricNames } from '../sweep/summary.js';
import type { SweepRun } from '../sweep/types.js';
import { curveCharts, MOST_LINES } from './curves.js';
import { type Content, facts, html, paragraph, section, table, verdict } from './html.js';
import { writeReport } from './page.js';
import { isStepSize, labelOf, sensitivityChart, settingsTable } from './settings.js';

const MOST_ROWS = 200;
const MOST_METRICS = 5;
const MOST_PANELS = 8;

type Panel = { title: string; groups: Group<SweepRun>[]; columns: string[] };

/** Splits the settings by their first options, until no chart has too many lines. */
function panelsOf(groups: Group<SweepRun>[], columns: string[], fixed: string[] = []): Panel[] {
  const lines = new Set(groups.map(({ config }) => labelOf(config, columns))).size;
  if (lines <= MOST_LINES || columns.length < 2) {
    return [{ title: fixed.length > 0 ? labelOf(groups[0].config, fixed) : '', groups, columns }];
  }
  const [first, ...rest] = columns;
  const parts = groupBy(groups, ({ config }) => flatten(config).get(first));
  return [...parts.values()].flatMap((part) => panelsOf(part, rest, [...fixed, first]));
}

function titled(heading: string, { title }: Panel, drawn: Content[]): Content {
  return drawn.length > 0 && section(title ? `${heading}: ${title}` : heading, drawn);
}

/** The settings of some runs in panels, with a line for each combination of options other than the step size. */
function layOut(runs: SweepRun[]): {
  groups: Group<SweepRun>[];
  columns: string[];
  stepSize?: string;
  panels: Panel[];
} {
  const groups = bySetting(runs);
  const columns = varying(groups.map(({ config }) => config));
  const stepSize = columns.find(isStepSize);
  const panels = panelsOf(
    groups,
    columns.filter((column) => column !== stepSize),
  );
  return { groups, columns, stepSize, panels: panels.slice(0, MOST_PANELS) };
}

function learning(panel: Panel, stepSize: string | undefined): Content {
  const sets = panel.groups.slice(0, MOST_LINES).map(({ config, runs }) => ({
    label: labelOf(config, [...panel.columns, ...(stepSize ? [stepSize] : [])]),
    runs: runs.map(({ curves }) => curves),
  }));
  return titled('Learning', panel, curveCharts(sets));
}

/** The first metric against the step size, on the seeds that chose it. */
function choosing(trials: SweepRun[]): Content {
  const { stepSize, panels } = layOut(trials);
  const [metric] = metricNames(trials);
  return panels.map((panel) => {
    const chart = stepSize && sensitivityChart(panel.groups, stepSize, panel.columns, metric);
    return titled('Choosing the settings, on other seeds', panel, chart ? [chart] : []);
  });
}

export async function writeReproduceReport(
  path: string,
  reproduction: Reproduction,
  { runs, trials }: ReproductionRuns,
): Promise<void> {
  const { name, paper, size, budget, seeds, cpuSeconds, claims } = reproduction;
  const { groups, columns, stepSize, panels } = layOut(runs);
  const rows = claims.map((claim) => [
    [claim.claim, claim.note && html`<br><em>${claim.note}</em>`],
    `${claim.source}: ${claim.paper}`,
    claim.measured,
    claim.verdict === 'undecided' ? claim.verdict : verdict(claim.holds, claim.verdict),
  ]);
  const counts = VERDICTS.map((name) => `${name} ${claims.filter((claim) => claim.verdict === name).length}`);
  await writeReport(path, {
    title: `Reproduction: ${name}`,
    subtitle: `${paper}. ${budget}`,
    body: [
      facts({
        Verdicts: counts.join(', '),
        Size: size,
        Seeds: seeds,
        Runs: runs.length,
        'CPU seconds': cpuSeconds,
      }),
      section(
        'Claims',
        table(['claim', 'paper', 'measured', 'verdict'], rows),
        paragraph(
          `Brackets and bands are ${INTERVAL_NAME}s over seeds. A claim holds if its interval lies within its bound, fails if it lies outside, and is undecided otherwise.`,
        ),
      ),
      panels.map((panel) => learning(panel, stepSize)),
      choosing(trials),
      section(
        groups.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${groups.length} settings` : 'Every setting',
        settingsTable(groups.slice(0, MOST_ROWS), columns, metricNames(runs).slice(0, MOST_METRICS)),
      ),
    ],
  });
}
