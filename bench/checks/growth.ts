/** The powers by which time and memory grow over a tenfold range, beside those of each rule's formula. */
import {
  type CellConfig,
  columnar,
  type CreditConfig,
  fpp,
  gru,
  masterUser,
  rflo,
  rnn,
  rtrl,
  rtu,
  snap,
  tbptt,
  uoro,
  artbp,
} from 'tracegrad';
import { liveSession } from '../streams.js';
import { round, timeBriefly } from '../timing.js';

const dense = (hidden: number): CellConfig => gru({ inputs: hidden, hidden });
const fixed = gru({ inputs: 8, hidden: 64 });

/** What grows, from where, the learner at each size, and the formula's powers for time and for memory. */
const CASES: [string, number, (size: number) => [CellConfig, CreditConfig], number, number][] = [
  ['snap(1), units', 96, (n) => [dense(n), snap(1)], 2, 2],
  ['rflo, units', 96, (n) => [dense(n), rflo()], 2, 2],
  ['uoro, units', 96, (n) => [dense(n), uoro()], 2, 2],
  ['rtrl, units', 32, (n) => [rnn({ inputs: n / 4, hidden: n }), rtrl()], 4, 3],
  ['rtrl on an rtu, units', 256, (n) => [rtu({ inputs: 16, hidden: n }), rtrl()], 1, 1],
  [
    'snap(2) at 16 links a unit, units',
    256,
    (n) => [rnn({ inputs: 8, hidden: n, sparsity: 1 - 16 / n }), snap(2)],
    1,
    1,
  ],
  [
    'masterUser, columns',
    16,
    (n) => [columnar({ inputs: 16, columns: n, layers: [16, 16] }), masterUser()],
    1,
    1,
  ],
  ['tbptt, window', 1000, (window) => [fixed, tbptt({ window })], 0, 1],
  ['artbp, mean length', 100, (meanLength) => [fixed, artbp({ meanLength })], 0, 1],
  ['fpp, window', 20, (window) => [fixed, fpp({ window, buffer: 50 * window })], 1, 1],
];

export function check(): string[][] {
  const rows = CASES.map(([name, from, make, time, memory]) => {
    const [small, large] = [from, 10 * from].map((size) => {
      const session = liveSession(...make(size));
      const measured = [timeBriefly(session, 150), session.learner.bytes];
      session.dispose();
      return measured;
    });
    const [timePower, memoryPower] = [0, 1].map((i) => round(Math.log10(large[i] / small[i])));
    return [name, `${from} to ${10 * from}`, `${timePower} (${time})`, `${memoryPower} (${memory})`];
  });
  return [['rule, and what grows', 'range', 'power of time (formula)', 'power of memory (formula)'], ...rows];
}
