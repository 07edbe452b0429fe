/** The supervised workloads of peers/jax_peer.py. `needs` counts real weights, with no padding. */
import { columnar, Fleet, gru, Learner, lstm, masterUser, rnn, rtrl, snap, tbptt, uoro } from 'tracegrad';
import { Random } from '../../lib/core/random.js';
import { liveSession, optimizer, regression } from '../streams.js';
import type { Session, Workload } from '../workload.js';

const cellWeights = (gates: number, inputs: number, hidden: number): number =>
  gates * hidden * (inputs + hidden + 2);

/** A weight, two moments and a trace, with 2 operations in the forward pass, 4 in the trace and 12 in Adam. */
const onePass = (weights: number, more = 0): Workload['needs'] => ({
  operations: (18 + more) * weights,
  bytes: 16 * weights,
});

function bpttSession(threads: number): Session {
  const [symbols, batch, window] = [50, 64, 50];
  const learner = new Learner({
    cell: lstm({ inputs: symbols, hidden: 256, symbols: true }),
    readout: { outputs: symbols, loss: 'crossEntropy' },
    credit: tbptt({ window }),
    optimizer,
    batch,
    threads,
  });
  // Each symbol is one of the three after the last.
  const random = new Random(0, 'bench');
  const text = [Int32Array.from({ length: batch }, () => random.integer(symbols))];
  for (let t = 0; t < window; t++) text.push(text[t].map((last) => (last + 1 + random.integer(3)) % symbols));
  const probabilities = new Float32Array(batch * symbols);
  return {
    run(windows) {
      for (let i = 0; i < windows * window; i++) {
        learner.step(text[i % window], probabilities);
        learner.learn(text[(i % window) + 1]);
      }
    },
    error() {
      let total = 0;
      for (let t = 0; t < window; t++)
        total -= Math.log(learner.step(text[t], probabilities)[text[t + 1][0]]);
      return total;
    },
    dispose: () => learner.dispose(),
  };
}

export function fleetSession(size: number, threads: number, length = 64): Session & { fleet: Fleet } {
  const fleet = new Fleet({
    size,
    cell: gru({ inputs: 4, hidden: 8 }),
    readout: { outputs: 1 },
    credit: snap(1),
    optimizer,
    threads,
  });
  const { xs, ys } = regression(length, 4, size);
  const [predictions, losses] = [{ output: new Float32Array(size) }, { output: new Float32Array(size) }];
  let t = 0;
  return {
    fleet,
    run(steps) {
      for (let i = 0; i < steps; i++, t = (t + 1) % length) {
        fleet.step(xs[t], predictions);
        fleet.learn(ys[t], losses);
      }
    },
    error: () =>
      xs.reduce(
        (total, x, i) =>
          fleet.step(x).predictions.reduce((sum, guess, member) => sum + (guess - ys[i][member]) ** 2, total),
        0,
      ),
    dispose: () => fleet.dispose(),
  };
}

export const workloads: Workload[] = [
  {
    name: 'snap1-gru-32',
    steps: 20000,
    needs: onePass(cellWeights(3, 8, 32)),
    start: ({ threads }) => liveSession(gru({ inputs: 8, hidden: 32 }), snap(1), threads),
  },
  {
    name: 'snap1-gru-256',
    steps: 1000,
    needs: onePass(cellWeights(3, 32, 256)),
    start: ({ threads }) => liveSession(gru({ inputs: 32, hidden: 256 }), snap(1), threads),
  },
  {
    name: 'uoro-gru-64',
    steps: 5000,
    needs: onePass(cellWeights(3, 8, 64), 6),
    start: ({ threads }) => liveSession(gru({ inputs: 8, hidden: 64 }), uoro(), threads),
  },
  {
    name: 'rtrl-rnn-64',
    steps: 300,
    needs: { operations: 2 * 65 * 64 * cellWeights(1, 8, 64), bytes: 4 * (64 + 3) * cellWeights(1, 8, 64) },
    start: ({ threads }) => liveSession(rnn({ inputs: 8, hidden: 64 }), rtrl(), threads),
  },
  {
    name: 'snap2-rnn-256',
    steps: 500,
    // A unit has 26 weights, and reaches about 17 units, among which there are about 33 links.
    needs: { operations: 256 * 26 * (2 * (33 + 17) + 14), bytes: 4 * 256 * 26 * (17 + 3) },
    start: ({ threads }) =>
      liveSession(rnn({ inputs: 8, hidden: 256, sparsity: 1 - 16 / 256 }), snap(2), threads),
  },
  {
    name: 'columnar-20x50',
    steps: 1000,
    needs: onePass(20 * (2 * 50 * 51 + 52), 1),
    start: ({ threads }) =>
      liveSession(columnar({ inputs: 50, columns: 20, layers: [50, 50] }), masterUser(), threads),
  },
  {
    name: 'bptt-lstm-256',
    steps: 4,
    // Three products with weight_hh and the readout for each symbol; the tape holds the state and four drives.
    needs: { operations: 6 * 50 * 64 * 256 * (4 * 256 + 50), bytes: 4 * 50 * 64 * 6 * 256 },
    start: ({ threads }) => bpttSession(threads),
  },
  {
    name: 'fleet-1024-gru-8',
    steps: 200,
    needs: onePass(1024 * cellWeights(3, 4, 8)),
    start: ({ threads }) => fleetSession(1024, threads),
  },
];
