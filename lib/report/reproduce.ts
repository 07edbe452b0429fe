/** The page of `tracegrad reproduce --report`. */
import { flatten, groupBy, varying } from '../sweep/columns.js';
import type { Reproduction } from '../sweep/reproduce.js';
import { bySetting, type Group, metricNames, objectiveOf, rank } from '../sweep/summary.js';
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

/** Where a step size is swept, each line of the curves is at its best one by the first metric. */
function charts({ title, groups, columns }: Panel, stepSize: string | undefined): Content {
  const objective = objectiveOf(
    {},
    groups.flatMap(({ runs }) => runs),
  );
  const lines = [...groupBy(groups, ({ config }) => labelOf(config, columns)).values()];
  const sets = lines.slice(0, MOST_LINES).map((candidates) => {
    const [{ config, runs }] = rank(candidates, objective);
    return {
      label: labelOf(config, [...columns, ...(stepSize ? [stepSize] : [])]),
      runs: runs.map(({ curves }) => curves),
    };
  });
  const drawn = [
    ...curveCharts(sets),
    stepSize && objective.metric && sensitivityChart(groups, stepSize, columns, objective.metric),
  ].filter(Boolean);
  const choice =
    stepSize &&
    sets.length < groups.length &&
    paragraph(`Curves are at the ${stepSize} with the best ${objective.metric}.`);
  return drawn.length > 0 && section(title ? `Learning: ${title}` : 'Learning', choice, drawn);
}

export async function writeReproduceReport(
  path: string,
  reproduction: Reproduction,
  runs: SweepRun[],
): Promise<void> {
  const { name, paper, size, budget, seeds, cpuSeconds, claims } = reproduction;
  const groups = bySetting(runs);
  const columns = varying(groups.map(({ config }) => config));
  const stepSize = columns.find(isStepSize);
  const panels = panelsOf(
    groups,
    columns.filter((column) => column !== stepSize),
  );
  const rows = claims.map(({ claim, paper, measured, holds, note }) => [
    [claim, note && html`<br><em>${note}</em>`],
    paper,
    measured,
    verdict(holds, holds ? 'yes' : 'no'),
  ]);
  await writeReport(path, {
    title: `Reproduction: ${name}`,
    subtitle: `${paper}. ${budget}`,
    body: [
      facts({
        'Claims that hold': `${claims.filter(({ holds }) => holds).length} of ${claims.length}`,
        Size: size,
        Seeds: seeds,
        Runs: runs.length,
        'CPU seconds': cpuSeconds,
      }),
      section(
        'Claims',
        table(['claim', 'paper', 'measured', 'holds'], rows),
        paragraph('Brackets and bands are 95% bootstrap intervals over seeds.'),
      ),
      panels.slice(0, MOST_PANELS).map((panel) => charts(panel, stepSize)),
      section(
        groups.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${groups.length} settings` : 'Every setting',
        settingsTable(groups.slice(0, MOST_ROWS), columns, metricNames(runs).slice(0, MOST_METRICS)),
      ),
    ],
  });
}
