import { expect, test } from 'vitest';
import { experiments } from '../../lib/experiments/index.js';
import { sharedData } from '../support/index.js';
import { reproduceHere } from '../sweep/experiments.js';

const data = sharedData();

test('every experiment has a name fit for a command line, and plans for every size', () => {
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
      const { settings, seeds, budget } = experiment.plan(size);
      expect(settings.length * seeds * budget.length, `${name}, ${size}`).toBeGreaterThan(0);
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
        holds: expect.any(Boolean),
      });
      expect(claim.measured).not.toMatch(/undefined|\[object/);
    }
  });
}
