import { expect, test } from 'vitest';
import { Random } from '../../lib/core/random.js';
import { ConfigError, DivergenceError, FiniteMdp, InputError } from '../../lib/index.js';
import * as tasks from '../../lib/tasks/prediction/mdps.js';
import { Walk } from '../../lib/tasks/prediction/walk.js';
import { relativeError } from '../support/index.js';
import { dot, gradientOf, range } from './support.js';

const close = (actual: number[], expected: number[], tolerance = 1e-9) =>
  expect(relativeError(actual, expected)).toBeLessThan(tolerance);
const features = [
  [1, 0],
  [0.5, 0.5],
  [0, 1],
  [-0.3, 0.8],
  [0.9, 0.2],
];
const draw = (target: number) =>
  tasks.randomMdp(new Random(1), { features, discount: 0.7, target, behavior: 0.6, ending: 0.1 });

test('values and state weights match their closed forms', () => {
  const collision = tasks.collision(new Random(1));
  close(
    collision.values(),
    range(8).map((s) => 0.9 ** (7 - s)),
  );
  close(
    collision.stationary(),
    [2, 4, 6, 8, 8, 4, 2, 1].map((count) => count / 35),
  );
  close(
    tasks.randomWalk('tabular').values(),
    range(5).map((s) => (s + 1) / 6),
  );
  close(tasks.boyanChain().fixedPoint({ lambda: 0.4 }), [0, -8, -16, -24]);
});

test('the chain has the two fixed points of Hallak and Mannor', () => {
  const chain = tasks.leaningChain(100, () => [1]);
  expect(chain.fixedPoint()[0]).toBeCloseTo(11.92, 2);
  expect(chain.fixedPoint({ weighting: chain.stationary('target') })[0]).toBeCloseTo(88.08, 2);
});

test('TD is unstable on the counterexamples, and stable under emphasis or on-policy', () => {
  const star = tasks.baird();
  expect(star.stability().stable).toBe(false);
  expect(star.stability({ weighting: star.emphasis() }).stable).toBe(true);
  expect(star.stability({ weighting: star.stationary('target') }).stable).toBe(true);
  expect(tasks.thetaTwoTheta(0.9).stability({ weighting: [1, 0] }).eigenvalues[0].real).toBeCloseTo(
    1 - 2 * 0.9,
    12,
  );
  expect(() => star.iterate('tddp', { rate: 1, iterations: 1e4, weights: tasks.BAIRD_WEIGHTS })).toThrow(
    DivergenceError,
  );
});

test('each method ends at the least of its own objective', () => {
  const mdp = draw(0.2);
  const slope = (objective: 'valueError' | 'bellmanError' | 'projectedBellmanError', w: number[]) =>
    Math.hypot(...gradientOf((at) => mdp.objectives(at)[objective], w));
  const [tddp, rgdp, gdp] = (['tddp', 'rgdp', 'gdp'] as const).map((method) =>
    mdp.iterate(method, { rate: 0.5, iterations: 3000 }),
  );
  close(tddp, mdp.fixedPoint());
  close(gdp, mdp.fixedPoint(), 1e-6);
  expect(mdp.objectives(tddp).projectedBellmanError).toBeLessThan(1e-20);
  expect(slope('bellmanError', rgdp)).toBeLessThan(1e-8);
  expect(slope('valueError', mdp.fixedPoint({ lambda: 1 }))).toBeLessThan(1e-8);
  expect(slope('valueError', tddp)).toBeGreaterThan(1e-3);
  close(mdp.fixedPoint({ steps: 100, lambda: 0.5 }), mdp.fixedPoint({ lambda: 0.5 }));
});

test('with a table of features, the projected Bellman error is the Bellman error', () => {
  const { bellmanError, projectedBellmanError } = tasks.randomWalk('inverted').objectives([1, 2, -1, 0, 3]);
  expect(projectedBellmanError).toBeCloseTo(bellmanError, 10);
});

test('the TD error, the return error and the emphasis match a simulation', () => {
  const [mdp, w, count] = [draw(0.6), [1, -1], 100_000];
  const walk = new Walk(mdp, new Random(2));
  const moves = range(count).map(() => ({ from: walk.state, move: walk.next() }));
  let [tdError, returnError, future] = [0, 0, 0];
  for (const { from, move } of moves.toReversed()) {
    future = move.reward + move.discount * future;
    tdError +=
      (move.reward + move.discount * dot(w, features[move.state]) - dot(w, features[from])) ** 2 / count;
    returnError += (future - dot(w, features[from])) ** 2 / count;
  }
  const exact = mdp.objectives(w);
  close([tdError, returnError], [exact.tdError, exact.returnError], 0.02);

  const off = new Walk(draw(0.4), new Random(3));
  const emphasis = [0, 0, 0, 0, 0];
  for (let step = 0, followOn = 1; step < count; step++) {
    emphasis[off.state] += followOn / count;
    const { ratio, discount } = off.next();
    followOn = ratio * discount * followOn + 1;
  }
  close(emphasis, draw(0.4).emphasis(), 0.02);
});

test('a faulty definition, or a question with no answer, is refused', () => {
  const loop = { outcomes: [[[{ next: 0 }]]], discount: 0.5, features: [[1]], target: [[1]] };
  const faults = [
    { outcomes: [[[{ next: 1 }]]] },
    { outcomes: [[[{ next: 0, probability: 0.5 }]]] },
    { features: [[1], [2]] },
    { target: [[0.5, 0.5]] },
    { outcomes: [[[{ next: 0 }], [{ next: 0 }]]], target: [[1, 0]], behavior: [[0, 1]] },
  ];
  for (const fault of faults)
    expect(() => new FiniteMdp({ ...loop, ...fault }), JSON.stringify(fault)).toThrow(ConfigError);
  expect(() => new FiniteMdp({ ...loop, discount: 1 }).values()).toThrow(/no finite answer/);
  expect(() => new FiniteMdp(loop).objectives([1, 2])).toThrow(InputError);
  const apart = new FiniteMdp({
    outcomes: [[[{ next: 0 }]], [[{ next: 1 }]]],
    discount: 0.5,
    features: [[1], [1]],
    target: [[1], [1]],
  });
  expect(() => apart.stationary()).toThrow(/more than one/);
});
