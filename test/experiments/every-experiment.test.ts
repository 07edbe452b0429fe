import { expect, test } from 'vitest';
import { experiments } from '../../lib/experiments/index.js';
import { OUR_CHECK } from '../../lib/experiments/experiment.js';
import { sharedData } from '../support/index.js';
import { reproduceHere } from '../sweep/experiments.js';

const data = sharedData();

test('every experiment has a name fit for a command line, and at every size enough seeds and a source for each claim', () => {
  for (const experiment of Object.values(experiments)) {
    const { name, paper, fullTime } = experiment;
    expect(name).toMatch(/^[a-z0-9-]+$/);
    expect(paper, name).toMatch(/\d{4}/);
    expect(fullTime, name).not.toBe('');
    for (const size of [
      'tiny',
      'default',
      'full',
      ...(experiment.longTime ? ['long' as const] : []),
    ] as const) {
      const { settings, tuning, seeds, budget } = experiment.plan(size);
      const where = `${name}, ${size}`;
      expect((settings.length + (tuning?.choices ?? 0)) * budget.length, where).toBeGreaterThan(0);
      expect(seeds, where).toBeGreaterThanOrEqual(size === 'tiny' ? 1 : 5);
      // Beyond these, the judged seeds would run into those that choose the settings.
      expect(Math.max(seeds, tuning?.seeds ?? 0), where).toBeLessThanOrEqual(500);
      for (const { source } of experiment.claims(size))
        if (source !== OUR_CHECK) expect(source, where).toMatch(/(figure|table|section)s? \d/i);
    }
  }
});

for (const experiment of Object.values(experiments)) {
  test.skipIf(experiment.data && !data)(`${experiment.name} runs at its tiny size`, async () => {
    const { reproduction, runs } = await reproduceHere(experiment, { data });
    expect(runs.some(({ metrics }) => Object.keys(metrics).length > 0)).toBe(true);
    expect(reproduction.claims.length).toBeGreaterThan(0);
    const words = expect.stringMatching(/\S/);
    for (const claim of reproduction.claims) {
      expect(claim).toMatchObject({
        claim: words,
        paper: words,
        measured: words,
        holds: claim.verdict === 'holds',
      });
      expect(claim.measured).not.toMatch(/undefined|\[object/);
    }
  });
}
