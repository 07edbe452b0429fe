import { expect, test } from 'vitest';
import { Random } from '../../lib/core/random.js';
import { mean } from '../../lib/core/statistics.js';
import { lmsCotangents } from '../../lib/experiments/supervised/lms.js';
import { adding, copyBits, copyMemory, warpedRecall } from '../../lib/tasks/sequences/memory.js';
import { digitRows, loadDigits } from '../../lib/tasks/sequences/mnist.js';
import { streamNamed, streams } from '../../lib/tasks/sequences/registry.js';
import { anbn, distantBrackets, stochasticWorld } from '../../lib/tasks/sequences/streams.js';
import { relativeError } from '../support/index.js';

const random = new Random(1);
const spell = (symbols: Float32Array, letters: string) =>
  Array.from(symbols, (symbol) => letters[symbol] ?? '.').join('');

test('the texts follow their grammars', () => {
  const lines = spell(anbn(2000).draw(random).inputs, 'ab\n').split('\n').slice(0, 40);
  for (let i = 0; i < 40; i += 2) expect(lines[i + 1]).toBe(lines[i].replaceAll('a', 'b'));
  expect(spell(distantBrackets(120).draw(random).inputs, '0123456789[]\n')).toMatch(
    /^(\[(\d)\]\d{5}\[\2\]\n){10}$/,
  );
});

test('Stochastic World has the odds of its table', () => {
  const { inputs, targets } = stochasticWorld(40_000).draw(random);
  for (const [near, far, chance] of [
    [0, 0, 0.5],
    [1, 0, 1],
    [0, 1, 0.25],
    [1, 1, 0.75],
  ])
    expect(mean(targets.filter((_, t) => inputs[t - 15] === near && inputs[t - 30] === far))).toBeCloseTo(
      chance,
      1.4,
    );
});

test('the targets of the memory tasks follow from their inputs', () => {
  const both = (task: ReturnType<typeof adding>, letters: string) =>
    Object.values(task.draw(random))
      .map((part) => spell(part, letters))
      .join(' ');
  expect(both(copyBits(3), '01<>_')).toMatch(/^<([01]{3})>___ \.{5}\1$/);
  expect(both(copyMemory(4, 2), '01234567_!')).toMatch(/^(\d\d)___!__ _{6}\1$/);
  const warp = { longest: 2, variable: false };
  expect(both(warpedRecall({ ...warp, padded: false }, 6), '_123456789')).toMatch(
    /^(\d)\1(?!\1)(\d)\2(\d)\3 __\1\1\2\2$/,
  );
  expect(both(warpedRecall({ ...warp, padded: true }, 6), '_123456789')).toMatch(/^(\d)_(\d)_\d_ __\1_\2_$/);
  const { inputs, targets } = adding(9).draw(random);
  const marked = inputs.filter((_, i) => i % 2 === 0 && inputs[i + 1] === 1);
  expect([marked.length, targets[8]]).toEqual([2, Math.fround(marked[0] + marked[1])]);
});

test('MNIST is standardised, and labelled on the last 15 rows', () => {
  const digits = loadDigits('t10k');
  expect([...digits.labels.subarray(0, 4)]).toEqual([7, 2, 1, 0]);
  const { inputs, targets } = digitRows(digits, 200).draw(random);
  expect(Math.abs(mean(inputs))).toBeLessThan(0.05);
  expect(spell(targets, '0123456789')).toMatch(/^(\.{13}(\d)\2{14})+$/);
});

test.each(Object.keys(streams))('the stream %s has the length asked for', (name) => {
  const task = streamNamed(name, 47);
  const { inputs, targets } = task.draw(random);
  expect([inputs.length, targets.length]).toEqual([47 * (task.input.symbols ? 1 : task.input.inputs), 47]);
});

test('backpropagation through LMS equals finite differences', () => {
  const states = Float32Array.from({ length: 12 }, () => random.normal());
  const targets = Float32Array.from({ length: 6 }, () => random.normal());
  const loss = (h: number[]) => {
    let [a, b, total] = [0.3, -0.2, 0];
    targets.forEach((y, t) => {
      const e = a * h[2 * t] + b * h[2 * t + 1] - y;
      [a, b, total] = [a - 0.2 * e * h[2 * t], b - 0.2 * e * h[2 * t + 1], total + (e * e) / 2];
    });
    return total;
  };
  const h = [...states];
  const expected = h.map(
    (value, i) => (loss(h.with(i, value + 1e-6)) - loss(h.with(i, value - 1e-6))) / 2e-6,
  );
  expect(relativeError(lmsCotangents(states, targets, [0.3, -0.2], 0.2, 6).flat(), expected)).toBeLessThan(
    1e-7,
  );
});
