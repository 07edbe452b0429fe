/** SnAp-1 on a 256-unit GRU at 90% sparsity, over the dense one. */
import { gru, snap } from 'tracegrad';
import { liveSession } from '../streams.js';
import { bestOfFive, round } from '../timing.js';

export function check(): string[][] {
  const rows = [8, 32].map((inputs) => {
    const [sparse, dense] = [0.9, 0].map((sparsity) =>
      liveSession(gru({ inputs, hidden: 256, sparsity }), snap(1)),
    );
    return [
      inputs,
      round(bestOfFive(sparse, 2000) / bestOfFive(dense, 2000)),
      round(sparse.learner.bytes / dense.learner.bytes),
    ].map(String);
  });
  return [['inputs', 'share of the dense time', 'share of the dense memory'], ...rows];
}
