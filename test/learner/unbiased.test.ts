import { expect, test } from 'vitest';
import * as tg from '../../lib/index.js';
import { relativeError } from '../support/index.js';
import { flatten, held, stream } from './support.js';

const cell = tg.gru({ inputs: 2, hidden: 4, chrono: 6 });
const { xs, ys } = stream(10, 2, 2);
const parameters = held({ cell, credit: tg.rtrl() }).parameters();

/** The cell's gradient over the stream, averaged over `runs` passes that each draw afresh. */
function meanGradient(learner: tg.Learner, runs: number) {
  for (let run = 0; run < runs; run++) {
    learner.reset();
    xs.forEach((x, t) => (learner.step(x), learner.learn(ys[t])));
  }
  const { weight_ih, weight_hh, bias_ih, bias_hh } = learner.takeGradient();
  return flatten({ weight_ih, weight_hh, bias_ih, bias_hh }).map((sum) => sum / runs);
}

/** The root-mean-square error of the mean of 8 runs, and of 64 times as many, over independent seeds. */
function errors(credit: tg.CreditConfig) {
  const exact = meanGradient(held({ cell, credit: tg.rtrl() }), 1);
  const seeds = 24;
  const squares = [0, 0];
  for (let seed = 1; seed <= seeds; seed++) {
    const learner = held({ cell, credit, seed });
    learner.setParameters(parameters);
    [8, 512].forEach((runs, i) => (squares[i] += relativeError(meanGradient(learner, runs), exact) ** 2));
  }
  return squares.map((sum) => Math.sqrt(sum / seeds));
}

const closesAsRootN = ([few, many]: number[]) => few / many > 8 / 1.6 && few / many < 8 * 1.6;

test.each([
  ['uoro', tg.uoro()],
  ['uoro with memory and rank', tg.uoro({ memory: 3, rank: 2 })],
  ['artbp', tg.artbp({ meanLength: 4, alpha: 4 })],
])('the mean of %s closes on the exact gradient as 1/√N', (_, credit) => {
  expect(errors(credit)).toSatisfy(closesAsRootN);
});

test('truncated BPTT fails that test', () => {
  const truncated = errors(tg.tbptt({ window: 4 }));
  expect(truncated).not.toSatisfy(closesAsRootN);
  expect(truncated[1]).toBeGreaterThan(0.1);
});

test('a higher rank lowers the variance', () => {
  expect(errors(tg.uoro({ rank: 4 }))[0]).toBeLessThan(0.7 * errors(tg.uoro())[0]);
});
