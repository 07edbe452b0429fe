import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ConfigError, InputError, StateError } from '../../lib/core/errors.js';
import { Random } from '../../lib/core/random.js';
import { Forecaster, type ForecasterOptions, type ForecastRow } from '../../lib/forecast/index.js';
import { fpp, frozen, rtrl, tbptt } from '../../lib/learner/index.js';
import { scratch } from '../support/index.js';
import { hourly, recall } from './streams.js';

const options = { target: 'load', time: 'time', horizons: [1, 5] };

function run(rows: ForecastRow[], settings: ForecasterOptions = options) {
  const forecaster = new Forecaster(settings);
  const forecasts = rows.map((row) => forecaster.step(row));
  return { forecaster, forecasts };
}

/** The error one row ahead over the second half, as a share of that of the last value. */
function relativeError(rows: ForecastRow[]) {
  const { forecasts } = run(rows, { target: 'y' });
  let [error, last] = [0, 0];
  for (let t = rows.length / 2; t < rows.length; t++) {
    error += Math.abs(forecasts[t - 1][0].forecast - Number(rows[t].y));
    last += Math.abs(Number(rows[t - 1].y) - Number(rows[t].y));
  }
  return error / last;
}

describe('learning', () => {
  test('it uses the season and the other columns, and its interval holds 90%', () => {
    const [near, far] = run(hourly(3000)).forecaster.scores();
    // The noise alone gives 8; without the wind the best is 49.
    expect(near.mae).toBeLessThan(16);
    expect(far.mae).toBeLessThan(far.baselines.season!);
    for (const { coverage } of [near, far]) expect(Math.abs(coverage! - 0.9)).toBeLessThan(0.03);
  });

  test('it uses text as categories', () => {
    const rows = hourly(1500).map(({ sky }, t, all) => ({ sky, y: all[t - 1]?.sky === 'grey' ? 10 : t % 2 }));
    // Without them the best is about 0.7.
    expect(relativeError(rows)).toBeLessThan(0.2);
  });

  test('it finds a column that acts 137 rows later', () => {
    const random = new Random(1);
    const xs = Array.from({ length: 2137 }, () => random.normal());
    expect(relativeError(xs.slice(137).map((x, t) => ({ x, y: xs[t] })))).toBeLessThan(0.15);
  });

  test.each([
    ['a number', (cue: number) => cue],
    ['text', (cue: number) => ['down', 'none', 'up'][cue + 1]],
  ])('it recalls an event from 50 to 200 rows back, given as %s', (_, write) => {
    // With no memory of the cue, the best is about 0.7.
    expect(
      relativeError(recall(12_000).map((row) => ({ ...row, cue: write(Number(row.cue)) }))),
    ).toBeLessThan(0.55);
  });

  test('the recurrent learner has a say, and the seed decides the rest', () => {
    const rows = hourly(100);
    const { forecasts } = run(rows);
    expect(run(rows).forecasts).toEqual(forecasts);
    for (const change of [{ seed: 2 }, { credit: frozen() }, { cell: 'lstm' as const }]) {
      expect(run(rows, { ...options, ...change }).forecasts.at(-1)).not.toEqual(forecasts.at(-1));
    }
  });
});

describe('hard streams', () => {
  test('a constant is forecast exactly', () => {
    const { forecasts } = run(Array(200).fill({ y: 7, x: 0 }), { target: 'y' });
    expect(forecasts.at(-1)).toEqual([{ row: 201, horizon: 1, forecast: 7, lower: 7, upper: 7 }]);
  });

  test.each(['load', 'wind'])('a wild %s leaves no mark', (column) => {
    const rows = hourly(1200);
    const { forecasts } = run(rows.with(600, { ...rows[600], [column]: 1e30 }));
    const errors = rows
      .slice(601)
      .map(({ load }, t) => Math.abs(forecasts[600 + t][0].forecast - Number(load)));
    expect(Math.max(...errors)).toBeLessThan(1500);
    expect(errors.slice(100).reduce((a, b) => a + b) / 500).toBeLessThan(35);
  });

  test('forecasts are finite and within their interval, whatever comes', () => {
    const value = fc.oneof(
      fc.double({ noDefaultInfinity: true }),
      fc.integer({ min: -2, max: 2 }),
      fc.constant(null),
    );
    const row = fc.record({
      y: value,
      x: fc.oneof(value, fc.constantFrom('a', 'b')),
      t: fc.option(fc.integer()),
    });
    fc.assert(
      fc.property(fc.array(row, { maxLength: 120, size: 'max' }), (rows) => {
        const { forecasts, forecaster } = run(rows, { target: 'y', time: 't', horizons: [1, 3] });
        forecaster.dispose();
        const sound = ({ lower, forecast, upper }: (typeof forecasts)[0][0]) =>
          Number.isFinite(upper - lower) && lower <= forecast && forecast <= upper;
        expect(forecasts.flat().filter((forecast) => !sound(forecast))).toEqual([]);
      }),
      { seed: 1, numRuns: 25 },
    );
  });

  test('more columns than slots', () => {
    const random = new Random(1);
    const rows = Array.from({ length: 300 }, (_, t) => ({
      ...Array.from({ length: 120 }, () => random.normal()),
      y: t % 7,
    }));
    expect(relativeError(rows as unknown as ForecastRow[])).toBeLessThan(0.3);
  });
});

describe('checkpoints', () => {
  // The columns that come late make the models grow, on both sides of the split.
  const late = (t: number, from: number, name: string) =>
    t < from ? {} : Object.fromEntries([1, 2, 3, 4, 5, 6].map((i) => [name + i, (t * i) % 11]));
  const rows = hourly(260).map((row, t) => ({
    ...row,
    load: t % 17 === 0 ? null : row.load,
    ...late(t, 60, 'a'),
    ...late(t, 200, 'b'),
  }));

  test.each([
    [1, {}],
    [140, {}],
    [140, { cell: 'rtu', credit: rtrl() }],
    [140, { cell: 'lstm', credit: tbptt({ window: 8 }) }],
    [140, { cell: 'columnar', credit: fpp({ window: 3 }) }],
  ] as const)('a run split at row %i with %j equals the unbroken one', async (split, settings) => {
    const path = join(scratch(), 'saved');
    const whole = run(rows, { ...options, ...settings });
    await run(rows.slice(0, split), { ...options, ...settings }).forecaster.save(path);
    const resumed = await Forecaster.load(path);
    expect(rows.slice(split).map((row) => resumed.step(row))).toEqual(whole.forecasts.slice(split));
    expect(resumed.scores()).toEqual(whole.forecaster.scores());
  });
});

describe('bad input', () => {
  test('a refused row changes nothing', () => {
    const rows = hourly(40);
    const forecaster = new Forecaster(options);
    expect(() => forecaster.step({ lode: 1 })).toThrow(/the key "load"/);
    const forecasts = rows.map((row) => {
      for (const bad of [{ extra: 1, load: 'high' }, { wind: Infinity }, { time: '3/4/20' }, { sky: {} }]) {
        expect(() => forecaster.step({ ...row, ...bad } as ForecastRow)).toThrow(InputError);
      }
      return forecaster.step(row);
    });
    expect(forecasts).toEqual(run(rows).forecasts);
  });

  test.each([{ horizon: [1] }, { horizons: [] }, { horizons: [10_001] }, { cell: 'gur' }, { time: 'LOAD' }])(
    '%j is refused',
    (bad) => {
      expect(() => new Forecaster({ target: 'load', ...bad } as ForecasterOptions)).toThrow(ConfigError);
    },
  );

  test('use after dispose throws', () => {
    const { forecaster } = run(hourly(3));
    forecaster.dispose();
    expect(() => forecaster.step({ load: 1 })).toThrow(StateError);
  });
});
