import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as tg from '../../lib/index.js';
import { relativeError } from '../support/index.js';
import { everyCell, everyRule, flatten, held, stream } from './support.js';

const cell = tg.gru({ inputs: 3, hidden: 5 });
const base = { cell, readout: { outputs: 2 }, credit: tg.snap(1), optimizer: tg.sgd({ rate: 0.1 }) };
const { xs, ys } = stream(12, 3, 2);
const gradientOf = (learner: tg.Learner) => flatten(learner.takeGradient());
const sum = (vectors: number[][]) =>
  vectors[0].map((_, i) => vectors.reduce((total, vector) => total + vector[i], 0));

/** The steps, from 1, after which the weights have moved. */
function updateSteps(config: Partial<tg.LearnerConfig>, scored = (_t: number) => _t >= 0) {
  const learner = new tg.Learner({ ...base, ...config });
  return xs.flatMap((x, t) => {
    const before = flatten(learner.parameters());
    learner.step(x);
    if (scored(t)) learner.learn(ys[t]);
    return relativeError(flatten(learner.parameters()), before) > 0 ? [t + 1] : [];
  });
}

test('weights move every step, every window, or as updateEvery says', () => {
  expect(updateSteps({})).toHaveLength(12);
  expect(updateSteps({ updateEvery: 5 })).toEqual([5, 10]);
  expect(updateSteps({ credit: tg.tbptt({ window: 4 }) })).toEqual([4, 8, 12]);
  expect(updateSteps({ credit: tg.tbptt({ window: 4 }), updateEvery: 6 })).toEqual([6, 12]);
  expect(updateSteps({ credit: tg.tbptt({ window: 4, sliding: true }), updateEvery: 1 })).toHaveLength(12);
});

test('a step without a target moves nothing of its own, and delays a due update to the next call', () => {
  expect(updateSteps({ optimizer: tg.adam() }, (t) => t % 4 === 0)).toEqual([1, 5, 9]);
  expect(updateSteps({ updateEvery: 4 }, (t) => t === 1)).toEqual([5]);
});

test('an update closes the open window, so that the next one starts afresh', () => {
  const rate = 1e-3;
  const learner = new tg.Learner({
    ...base,
    credit: tg.tbptt({ window: 100 }),
    updateEvery: 4,
    optimizer: tg.sgd({ rate }),
  });
  const twin = new tg.Learner({ ...base, credit: tg.tbptt({ window: 4 }), optimizer: tg.sgd({ rate }) });
  expect(learner.run(xs, ys)).toEqual(twin.run(xs, ys));
});

test('for any missing targets, resets and sizes, RTRL and BPTT agree', () => {
  const cells = Object.keys(everyCell());
  const events = fc.array(fc.constantFrom('learn', 'skip', 'reset'), { minLength: 1, maxLength: 11 });
  fc.assert(
    fc.property(
      fc.constantFrom(...cells),
      fc.integer({ min: 1, max: 20 }),
      events,
      (name, hidden, events) => {
        const [forward, backward, sliding] = [
          tg.rtrl(),
          tg.tbptt({ window: 12 }),
          tg.tbptt({ window: 12, sliding: true }),
        ].map((credit) => {
          const learner = held({ cell: everyCell(3, hidden)[name], credit });
          [...events, 'learn'].forEach((event, t) => {
            learner.step(xs[t]);
            if (event === 'learn') learner.learn(ys[t]);
            if (event === 'reset') learner.reset();
          });
          return gradientOf(learner);
        });
        expect(relativeError(forward, backward)).toBeLessThan(1e-4);
        expect(relativeError(sliding, backward)).toBeLessThan(1e-4);
      },
    ),
    { seed: 1, numRuns: 60 },
  );
});

test('a sliding window takes each loss back through just its own last steps', () => {
  const learner = held({ cell, credit: tg.tbptt({ window: 3, sliding: true }) });
  learner.run(xs, ys);
  const each = xs.map((_, t) => {
    const one = held({ cell, credit: tg.tbptt({ window: 100 }) });
    const start = Math.max(0, t - 2);
    one.run(xs.slice(0, start));
    one.takeGradient(); // cuts the window here
    one.run(xs.slice(start, t + 1));
    one.learn(ys[t]);
    return gradientOf(one);
  });
  expect(relativeError(gradientOf(learner), sum(each))).toBeLessThan(1e-5);
});

describe.each(['rtrl', 'snap(1)', 'snap(2)', 'tbptt', 'tbptt, sliding'])('a batch under %s', (name) => {
  test('averages its streams, which have their own resets and missing targets', () => {
    const config = { ...base, cell: everyCell()['sparse lstm'], credit: everyRule[name], updateEvery: 5 };
    const streams = [1, 2, 3].map((seed) => stream(5, 3, 2, seed));
    const batch = new tg.Learner({ ...config, batch: 3 });
    const singles = streams.map(() => held({ ...config, updateEvery: 1e9 }));
    const before = flatten(batch.parameters());
    for (let t = 0; t < 5; t++) {
      const missing = (i: number) => t === 1 && i === 0;
      const predictions = batch.step(streams.map(({ xs }) => xs[t]));
      const loss = batch.learn(streams.map(({ ys }, i) => (missing(i) ? null : ys[t])));
      expect(
        relativeError(
          predictions,
          singles.flatMap((one, i) => [...one.step(streams[i].xs[t])]),
        ),
      ).toBeLessThan(1e-6);
      expect(loss).toBeCloseTo(
        singles.reduce((total, one, i) => total + (missing(i) ? 0 : one.learn(streams[i].ys[t])), 0) / 3,
        6,
      );
      if (t !== 2) continue;
      batch.reset(1);
      singles[1].reset();
    }
    const moved = flatten(batch.parameters()).map((value, i) => (before[i] - value) / 0.1);
    expect(
      relativeError(
        moved,
        sum(singles.map(gradientOf)).map((value) => value / 3),
      ),
    ).toBeLessThan(1e-4);
  });
});

test.each(['rtrl', 'snap(1)', 'rflo', 'tbptt'])(
  'reset under %s clears state and traces, and keeps the weights',
  (name) => {
    const used = held({ cell, credit: everyRule[name] });
    used.run(xs.slice(0, 7), ys.slice(0, 7));
    const weights = used.parameters();
    used.reset();
    expect(used.parameters()).toEqual(weights);
    used.takeGradient();
    const fresh = held({ cell, credit: everyRule[name] });
    expect(used.run(xs, ys)).toEqual(fresh.run(xs, ys));
    expect(gradientOf(used)).toEqual(gradientOf(fresh));
  },
);

test('weights scale the loss of each output', () => {
  const [weighted, plain] = [held(base), held(base)].map(
    (learner) => (learner.setParameters({ 'readout.bias': [0, 0] }), learner),
  );
  const [first] = weighted.step(xs[0]);
  const [, second] = plain.step(xs[0]);
  expect(weighted.learn([1, 99], [2, 0])).toBeCloseTo((first - 1) ** 2, 6);
  plain.learn([first + 2 * (1 - first), second]);
  expect(relativeError(gradientOf(weighted), gradientOf(plain))).toBeLessThan(1e-6);
});

test('a symbol is the one-hot input', () => {
  const symbols = [2, 0, 1, 1, 2];
  const sparse = new tg.Learner({ ...base, cell: tg.gru({ inputs: 3, hidden: 5, symbols: true }) });
  const dense = new tg.Learner(base);
  const oneHot = symbols.map((symbol) => [0, 0, 0].with(symbol, 1));
  expect(sparse.run(symbols, ys.slice(0, 5))).toEqual(
    dense.run(Float32Array.from(oneHot.flat()), ys.slice(0, 5).flat()),
  );
});

test('step writes to an output buffer, and probabilities sum to one', () => {
  const learner = new tg.Learner({ ...base, readout: { outputs: 19, loss: 'crossEntropy' } });
  const output = new Float32Array(19);
  expect(learner.step(xs[0], output)).toBe(output);
  expect(output.reduce((a, b) => a + b)).toBeCloseTo(1, 6);
  expect(learner.learn(4)).toBeCloseTo(-Math.log(output[4]), 6);
});

test('a config is plain data', () => {
  for (const credit of Object.values(everyRule)) {
    const config = { ...base, credit };
    expect(new tg.Learner(JSON.parse(JSON.stringify(config))).run(xs, ys)).toEqual(
      new tg.Learner(config).run(xs, ys),
    );
  }
});

describe('sparsity', () => {
  const zeros = (values: Float32Array) => [...values.keys()].filter((i) => values[i] === 0);
  const make = (seed: number) =>
    new tg.Learner({
      ...base,
      cell: tg.gru({ inputs: 3, hidden: 10, sparsity: 0.75 }),
      optimizer: tg.adam({ weightDecay: 0.1 }),
      seed,
    });

  test('fixes that share of weight_hh at zero, drawn from the seed', () => {
    const learner = make(1);
    const fixed = zeros(learner.parameters().weight_hh);
    expect(fixed).toHaveLength(225);
    learner.run(xs, ys);
    expect(zeros(learner.parameters().weight_hh)).toEqual(fixed);
    expect(zeros(make(2).parameters().weight_hh)).not.toEqual(fixed);
    expect(() => learner.setParameters({ weight_hh: new Float32Array(300).fill(1) })).toThrow(
      /no such connection/,
    );
  });

  test('computes what the dense cell does with the same weights', () => {
    const dense = new tg.Learner({ ...base, cell: tg.gru({ inputs: 3, hidden: 10 }) });
    dense.setParameters(make(1).parameters());
    expect(relativeError(make(1).run(xs).predictions, dense.run(xs).predictions)).toBeLessThan(1e-6);
  });

  test('pruning removes the smallest weights along its cubic, for good', () => {
    const pruning = { sparsity: 0.8, end: 8, every: 4 };
    const learner = new tg.Learner({ ...base, optimizer: tg.sgd({ rate: 1e-7 }), pruning });
    const sizes = learner.parameters().weight_hh.map(Math.abs);
    const smallest = (count: number) =>
      [...sizes.keys()]
        .sort((a, b) => sizes[a] - sizes[b])
        .slice(0, count)
        .sort((a, b) => a - b);
    for (const count of [Math.round(75 * 0.8 * (1 - 0.5 ** 3)), 60, 60]) {
      learner.run(xs.slice(0, 4), ys.slice(0, 4));
      expect(zeros(learner.parameters().weight_hh)).toEqual(smallest(count));
    }
  });
});

test('chrono initialisation sets the gates that keep and write', () => {
  const { bias_ih, bias_hh } = new tg.Learner({
    ...base,
    cell: tg.lstm({ inputs: 3, hidden: 200, chrono: 101 }),
  }).parameters();
  const spans = [...bias_ih.subarray(200, 400)].map(Math.exp);
  expect(Math.min(...spans)).toBeGreaterThan(1);
  expect(Math.max(...spans)).toBeLessThan(100);
  expect(spans.reduce((a, b) => a + b) / 200).toSatisfy((mean: number) => Math.abs(mean - 50.5) < 8);
  expect(bias_ih.subarray(0, 200)).toEqual(bias_ih.subarray(200, 400).map((bias) => -bias));
  expect(bias_hh.subarray(0, 400).every((bias) => bias === 0)).toBe(true);
});

test("RFLO's traces decay by the leak alone", () => {
  const leaky = tg.leaky({ inputs: 3, hidden: 5 });
  const [own, fixed] = [tg.rflo(), tg.rflo({ decay: 0.5 })].map((credit) => {
    const learner = held({ cell: leaky, credit });
    learner.setParameters({ leak: new Float32Array(5) }); // σ(0) = ½
    learner.run(xs, ys);
    return gradientOf(learner);
  });
  expect(relativeError(own, fixed)).toBeLessThan(1e-6);
});

test('frozen gives the readout its whole gradient, and leaves the cell alone', () => {
  const readout = { outputs: 2, layers: [4] };
  const [still, exact] = [tg.frozen(), tg.rtrl()].map((credit) => {
    const learner = held({ cell, readout, credit });
    learner.run(xs, ys);
    return Object.entries(learner.takeGradient()).filter(([name]) => name.startsWith('readout'));
  });
  expect(still).toEqual(exact);
  const learner = new tg.Learner({
    ...base,
    readout,
    credit: tg.frozen(),
    optimizer: tg.adam({ weightDecay: 0.1 }),
  });
  const before = learner.parameters();
  learner.run(xs, ys);
  const moved = Object.entries(learner.parameters()).filter(
    ([name, values]) => relativeError(values, before[name]) > 0,
  );
  expect(moved.map(([name]) => name)).toEqual(still.map(([name]) => name));
});

test('fpp() replays at a step without a target, as it does where the target has no weight', () => {
  const make = (updateEvery: number) =>
    new tg.Learner({
      ...base,
      credit: tg.fpp({ window: 2, buffer: 5 }),
      optimizer: tg.sgd({ rate: 0.1 }),
      updateEvery,
    });
  for (const updateEvery of [1, 2]) {
    const [skipping, weightless, inBlock] = [0, 1, 2].map(() => make(updateEvery));
    const targets = xs.map((_, t) => (t % 4 === 0 || t === xs.length - 1 ? ys[t] : null));
    xs.forEach((x, t) => {
      expect(skipping.step(x)).toEqual(weightless.step(x));
      if (targets[t]) skipping.learn(ys[t]);
      weightless.learn(
        ys[t],
        ys[t].map(() => Number(targets[t] !== null)),
      );
    });
    inBlock.run(xs, targets);
    expect(skipping.parameters()).toEqual(weightless.parameters());
    expect(inBlock.parameters()).toEqual(weightless.parameters());
  }
});
