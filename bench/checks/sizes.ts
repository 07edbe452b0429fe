/** The time for a weight at sizes that are no multiple of 16, over that at the nearest multiple. */
import { type CellConfig, type CreditConfig, gru, lstm, rnn, rtrl, snap, tbptt, uoro } from 'tracegrad';
import { liveSession } from '../streams.js';
import { round, timeBriefly } from '../timing.js';

const SIZES = [31, 33, 100, 250];

/** With the power of the units by which the rule's work for a weight grows. */
const CASES: [string, (hidden: number) => CellConfig, CreditConfig, number][] = [
  ['snap(1), gru', (hidden) => gru({ inputs: 8, hidden }), snap(1), 0],
  ['uoro, gru', (hidden) => gru({ inputs: 8, hidden }), uoro(), 0],
  ['tbptt, lstm', (hidden) => lstm({ inputs: 8, hidden }), tbptt({ window: 16 }), 0],
  ['rtrl, rnn (over units²)', (hidden) => rnn({ inputs: 8, hidden }), rtrl(), 2],
];

export function check(): string[][] {
  const rows = CASES.map(([name, cell, credit, power]) => {
    const perWeight = (hidden: number): number => {
      const session = liveSession(cell(hidden), credit);
      const time = timeBriefly(session);
      session.dispose();
      return time / (hidden * (hidden + 10) * hidden ** power);
    };
    return [
      name,
      ...SIZES.map((size) => `${round(perWeight(size) / perWeight(16 * Math.round(size / 16)))}×`),
    ];
  });
  return [['units', ...SIZES.map(String)], ...rows];
}
