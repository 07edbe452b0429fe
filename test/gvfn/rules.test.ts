import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random } from '../../lib/core/random.js';
import { sgd } from '../../lib/models/optimizers.js';
import { AuxiliaryRnn, GvfNetwork, recurrentGtd, recurrentTd } from '../../lib/value/gvfn/index.js';
import { gradient, inner, plus, read, train, unroll } from './reference.js';
import { flat, questions, transition } from './stream.js';

function expectSameChange(start, actual, expected) {
  const [error, change] = [plus(actual, -1, expected), plus(expected, -1, start)];
  expect(Math.sqrt(inner(error, error) / inner(change, change))).toBeLessThan(1e-4);
}

function follow(learner, stream) {
  learner.start(stream[0].observation);
  for (const step of stream.slice(1)) learner.step(step);
}

function checkRule(settings, seed, steps) {
  const config = { inputs: 2, actions: 2, questions, optimizer: sgd({ rate: 0.05 }), seed, ...settings };
  const learner = new GvfNetwork(config);
  const start = flat(learner);
  const stream = Array.from({ length: steps }, (_, t) => transition(t, seed)).map((step) => ({
    ...step,
    action: step.action % config.actions,
  }));
  follow(learner, stream);
  expectSameChange(start, flat(learner), train(config, start, stream));
}

describe('the weights follow the equations, with derivatives by finite differences', () => {
  test.each([
    recurrentTd(),
    recurrentTd({ truncation: 3 }),
    recurrentTd({ lambda: 0.8 }),
    recurrentGtd({ secondaryRate: 0.1 }),
    recurrentGtd({ secondaryRate: 0.1, truncation: 3 }),
  ])('%j', (rule) => {
    fc.assert(
      fc.property(fc.nat(), fc.constantFrom('identity', 'tanh', 'sigmoid'), (seed, activation) =>
        checkRule({ rule, activation }, seed, 9),
      ),
      { seed: 1, numRuns: 5 },
    );
  });

  test('with more units than a vector has lanes', () => {
    const many = Array.from({ length: 17 }, (_, j) => ({ cumulant: { input: 0 }, discount: j / 17 }));
    checkRule(
      { questions: many, rule: recurrentTd({ lambda: 0.9 }), activation: 'sigmoid', actions: 1 },
      1,
      3,
    );
  });

  test("the baseline's readout and auxiliary tasks both reach the recurrence", () => {
    const [hidden, steps, horizon, rate] = [4, 4, 2, 0.1];
    const config = {
      inputs: 2,
      actions: 2,
      activation: 'tanh' as const,
      questions,
      hidden,
      truncation: steps + 1,
      auxiliaryWeight: 0.5,
    };
    const learner = new AuxiliaryRnn({
      ...config,
      optimizer: sgd({ rate }),
      updateEvery: steps,
      readout: { outputs: 1, horizon },
    });
    const parameters = learner.parameters();
    const head = (name, state) =>
      Array.from(
        parameters[`${name}.0.bias`],
        (bias, j) => bias + inner(state, parameters[`${name}.0.weight`].slice(j * hidden)),
      );
    const recurrent = () => flat(learner).slice(0, 2 * hidden * (2 + hidden + 1));
    const start = recurrent();
    const stream = Array.from({ length: steps + 1 }, (_, t) => transition(t));
    follow(learner, stream.slice(0, -1));
    const loss = learner.learn([3]);
    learner.step(stream[steps]);

    const states = (theta) => unroll(config, theta, Array(hidden).fill(0), stream);
    const readoutLoss = (theta) => (head('readout', states(theta)[steps - 1 - horizon])[0] - 3) ** 2 / 2;
    const questionLoss = (theta) =>
      stream
        .slice(1)
        .flatMap((step, t) =>
          questions.map((question, j) => {
            const { ratio, target } = read(question, j, stream[t].observation, step);
            return (
              (ratio *
                (target(head('auxiliary', states(start)[t + 1])) - head('auxiliary', states(theta)[t])[j]) **
                  2) /
              2
            );
          }),
        )
        .reduce((a, b) => a + b);
    expect(loss).toBeCloseTo(readoutLoss(start), 5);
    expectSameChange(
      start,
      recurrent(),
      plus(
        start,
        -rate,
        gradient((theta) => readoutLoss(theta) + 0.5 * questionLoss(theta), start),
      ),
    );
  });
});

describe('the answers are those of the questions', () => {
  test.each([recurrentTd(), recurrentTd({ lambda: 0.5 }), recurrentGtd()])('%j', (rule) => {
    // The observation is the action just taken, and the behaviour takes action 1 a third of the time.
    const learner = new GvfNetwork({
      inputs: 1,
      actions: 2,
      questions: [
        { cumulant: { input: 0, weight: 0.25 }, discount: 0.5, policy: 1 },
        { cumulant: { prediction: 0, weight: -1 }, discount: 0, policy: 0 },
      ],
      readout: { questions: [{ cumulant: { when: { action: 0 } }, discount: 0.75, policy: 0 }] },
      rule,
      activation: 'tanh',
      optimizer: sgd({ rate: 0.02 }),
    });
    const random = new Random(1);
    const answers = learner.start([0]);
    for (let t = 0; t < 20_000; t++) {
      const action = Number(random.integer(3) === 0);
      learner.step({ observation: [action], action, probability: (2 - action) / 3 }, answers);
    }
    expect([...answers, ...learner.predict()]).toEqual(
      [0.5, -0.5, 4].map((value) => expect.closeTo(value, 2)),
    );
  });
});
