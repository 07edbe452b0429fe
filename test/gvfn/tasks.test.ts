import { describe, expect, test } from 'vitest';
import { CompassWorld, expertQuestions } from '../../lib/tasks/compass-world.js';
import { gammaChain, halfChain, RingWorld } from '../../lib/tasks/ring-world.js';
import { mackeyGlass, oscillator } from '../../lib/tasks/synthetic-series.js';
import { read } from './reference.js';

describe.each([
  ['Ring World', RingWorld],
  ['Compass World', CompassWorld],
])('%s', (_, World) => {
  test('has true answers that satisfy the Bellman equations of its targets', () => {
    const world = new World(1);
    const answers = () => world.targets.map((_, j) => world.answer(j));
    const [errors, confirmed] = [new Set(), new Set()];
    for (let t = 0; t < 5000; t++) {
      const [before, previous] = [[...world.observation], answers()];
      const step = world.step();
      world.targets.forEach((question, j) => {
        const { ratio, target } = read(question, j, before, step);
        if (ratio > 0) errors.add(target(answers()) - previous[j]);
        if (ratio > 0 && previous[j] === 1) confirmed.add(j);
      });
    }
    expect([...errors]).toEqual([0]);
    expect(confirmed.size).toBe(world.targets.length);
  });

  test('reports the probabilities with which it acts', () => {
    const world = new World(2);
    const weights = Array(world.actions).fill(0);
    let free = 0;
    for (let t = 0; t < 60_000; t++) {
      const { action, probability } = world.step();
      if (probability === 1) continue;
      weights[action!] += 1 / probability!;
      free++;
    }
    for (const weight of weights) expect(weight / free).toBeCloseTo(1, 1);
  });
});

test('the question sets have the sizes of the paper', () => {
  expect([expertQuestions(), gammaChain(), halfChain()].map(({ length }) => length)).toEqual([45, 14, 6]);
});

test('Mackey-Glass relaxes exponentially until the delay is felt, and then keeps swinging', () => {
  const series = mackeyGlass(2000);
  const level = (2 * 1.2) / (1 + 1.2 ** 10);
  expect(series[17]).toBeCloseTo(level + (1.2 - level) * 0.99 ** 170, 10);
  const late = series.subarray(1000);
  expect([Math.min(...late), Math.max(...late)]).toEqual([expect.closeTo(0.42, 1), expect.closeTo(1.32, 1)]);
});

test('the oscillator has the power of four unit sines', () => {
  expect(oscillator(20_000).reduce((sum, value) => sum + value ** 2, 0) / 20_000).toBeCloseTo(2, 2);
});
