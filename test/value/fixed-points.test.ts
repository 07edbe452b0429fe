import { describe, expect, test } from 'vitest';
import { Random } from '../../lib/core/random.js';
import { follow } from '../../lib/experiments/value/common.js';
import * as t from '../../lib/index.js';
import { randomMdp } from '../../lib/tasks/prediction/mdps.js';
import { Walk } from '../../lib/tasks/prediction/walk.js';
import { combine, gradientOf, range } from './support.js';

const STEPS = 60_000;
const schedule = { kind: 'inverse', scale: 2e-4 } as const;

function draw(seed: number, target = 0.25, ending = 0.1) {
  const random = new Random(seed);
  const features = range(5).map((s) =>
    [s % 2, 1 - (s % 2)].map((entry) => entry + random.uniform(-0.6, 0.6)),
  );
  return randomMdp(random, { features, discount: 0.7, target, behavior: 0.55, ending });
}

/** The mean weights over the second half of a run. */
function limit(mdp: t.FiniteMdp, rule: t.RuleConfig, rate = 0.02) {
  let total = [0, 0];
  const look = (weights: Float32Array, step: number) => {
    if (step > STEPS / 2) total = combine([1, total], [1 / 100, weights]);
  };
  follow(mdp, { rule, rate, schedule, seed: 1, steps: STEPS, looks: 200, look });
  return total;
}

const distance = (a: number[], b: number[]) => Math.hypot(...combine([1, a], [-1, b])) / Math.hypot(...b);

describe.each([1, 2])('on random MDP %i', (seed) => {
  const mdp = draw(seed);
  const lambda = 0.6;
  const emphatic = (options: object) => mdp.fixedPoint({ ...options, weighting: mdp.emphasis(options) });
  const leastTdError = range(300).reduce(
    (w) => combine([1, w], [-0.5, gradientOf((at) => mdp.objectives(at).tdError, w)]),
    [0, 0],
  );
  const cases: [t.RuleConfig, number[]][] = [
    [t.td(), mdp.fixedPoint()],
    ...[t.td, t.trueOnlineTd, t.spanIndependent, t.gtd1, t.gtd2, t.tdc, t.tdrc, t.gtd].map(
      (rule): [t.RuleConfig, number[]] => [rule({ lambda }), mdp.fixedPoint({ lambda })],
    ),
    [t.tdrc({ lambda, window: 2 }), mdp.fixedPoint({ lambda, steps: 2 })],
    [t.nStepTd({ steps: 2 }), mdp.fixedPoint({ steps: 2 })],
    [t.residualGradient(), leastTdError],
    [t.etd({ lambda: 0.3 }), emphatic({ lambda: 0.3 })],
    [t.etd({ decay: 0.4 }), mdp.fixedPoint({ weighting: mdp.emphasis({ decay: 0.4 }) })],
    [t.nStepEtd({ steps: 2 }), emphatic({ steps: 2 })],
  ];

  test.each(cases)('%j reaches its fixed point', (rule, expected) => {
    expect(distance(limit(mdp, rule), expected)).toBeLessThan(0.025);
  });

  test('swiftTd reaches the on-policy fixed point', () => {
    const onPolicy = draw(seed, 0.55);
    let total = [0, 0];
    const look = (weights: Float32Array, step: number) =>
      void (step > STEPS / 2 && (total = combine([1, total], [0.01, weights])));
    follow(onPolicy, { rule: t.swiftTd({ lambda }), rate: 0.005, seed, steps: STEPS, looks: 200, look });
    expect(distance(total, onPolicy.fixedPoint({ lambda }))).toBeLessThan(0.025);
  });
});

// Two states that share one weight, where the weighting alone decides the fixed point.
describe('rules that change the weighting', () => {
  const make = (features: number[][], ending: number) =>
    new t.FiniteMdp({
      outcomes: [0, 1].map((reward) =>
        [0, 1].map((next) => [
          { next, reward, probability: 1 - ending },
          { next: 0, reward, probability: ending, discount: 0 },
        ]),
      ),
      discount: 0.6,
      features,
      target: [
        [0.25, 0.75],
        [0.25, 0.75],
      ],
      behavior: [
        [0.6, 0.4],
        [0.6, 0.4],
      ],
    });

  /** With `restart`, `start` is called after each end. */
  function reached(mdp: t.FiniteMdp, rule: t.RuleConfig, restart: boolean) {
    const walk = new Walk(mdp, new Random(1), 0);
    const optimizer = t.sgd({ rate: 0.01, schedule });
    const learner = new t.ValueLearner({ model: t.linear({ features: 1 }), rule, optimizer });
    let total = 0;
    learner.start(walk.observation, walk);
    for (let step = 0; step < STEPS; step++) {
      const move = walk.next();
      learner.step(move);
      if (restart && move.discount === 0) learner.start(move.observation, move);
      if (step >= STEPS / 2) total += learner.predict([1]);
    }
    return total / (STEPS / 2);
  }

  const shared = make([[1], [1]], 0.3);
  const apart = make([[1], [-0.5]], 0.3);
  test.each([
    [t.copTd({ stateFeatures: 2 }), shared, false],
    [t.copTd({ stateFeatures: 2, decay: 0.5 }), shared, true],
    [t.copTd(), apart, true],
    [t.importanceSamplingTd(), shared, true],
  ])('%j reaches the on-policy fixed point', (rule, mdp, restart) => {
    const [[off], [on]] = [mdp.fixedPoint(), mdp.fixedPoint({ weighting: mdp.stationary('target') })];
    expect(Math.abs(reached(mdp, rule, restart) - on)).toBeLessThan(0.15 * Math.abs(off - on));
  });

  test('logCopTd goes most of the way there', () => {
    const [[off], [on]] = [
      shared.fixedPoint(),
      shared.fixedPoint({ weighting: shared.stationary('target') }),
    ];
    const value = reached(shared, t.logCopTd({ stateFeatures: 2 }), true);
    expect(Math.abs(value - on)).toBeLessThan(0.5 * Math.abs(off - on));
  });

  test.each([{}, { monteCarlo: 1 }, { replay: { capacity: 500, samples: 1 } }])(
    'expectedEtd(%j) reaches the emphatic fixed point where its model can represent the emphasis',
    (options) => {
      // One feature can represent f − 1 if it is in proportion to it.
      const excess = shared.emphasis().map((weight, s) => weight / shared.stationary()[s] - 1);
      const mdp = make(
        excess.map((entry) => [entry / excess[1]]),
        0.3,
      );
      const [[plain], [emphatic]] = [mdp.fixedPoint(), mdp.fixedPoint({ weighting: mdp.emphasis() })];
      const value = reached(mdp, t.expectedEtd({ steps: 1, ...options }), false);
      expect(Math.abs(value - emphatic)).toBeLessThan(0.25 * Math.abs(plain - emphatic));
    },
  );

  test('gq reaches the true action values', () => {
    const table = make(
      [
        [1, 0],
        [0, 1],
      ],
      0,
    );
    const truth = [0, 1].flatMap((s) => table.values().map((next) => s + 0.6 * next));
    const random = new Random(1);
    const learner = new t.ValueLearner({
      model: t.linear({ features: 4, sparse: true }),
      rule: t.gq({ lambda: 0.5 }),
      optimizer: t.sgd({ rate: 0.05 }),
    });
    let [state, action] = [0, 0];
    learner.start([0]);
    for (let step = 0; step < 20_000; step++) {
      const chosen = random.categorical([0.6, 0.4]);
      const expected = { indices: [2 * action, 2 * action + 1], values: [0.25, 0.75] };
      const ratio = [0.25 / 0.6, 0.75 / 0.4][action];
      learner.step({ observation: [2 * action + chosen], expected, reward: state, discount: 0.6, ratio });
      [state, action] = [action, chosen];
    }
    expect(distance([...learner.parameters().weight], truth)).toBeLessThan(1e-3);
  });
});
