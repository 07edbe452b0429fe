/** A million zeros after real data, during which traces and moments decay through the denormal numbers. */
import { gru, snap } from 'tracegrad';
import { liveSession } from '../streams.js';
import { round } from '../timing.js';

const STEPS = 1e6;

function meanTime(run: () => void): string {
  const start = performance.now();
  run();
  return String(round((1000 * (performance.now() - start)) / STEPS));
}

export function check(): string[][] {
  const session = liveSession(gru({ inputs: 8, hidden: 32 }), snap(1));
  const [x, y, output] = [8, 1, 1].map((length) => new Float32Array(length));
  const zeros = (): void => {
    for (let t = 0; t < STEPS; t++) {
      session.learner.step(x, output);
      session.learner.learn(y);
    }
  };
  session.run(1e5);
  return [
    ['stream', 'mean µs a step'],
    ['real data', meanTime(() => session.run(STEPS))],
    ['zeros', meanTime(zeros)],
  ];
}
