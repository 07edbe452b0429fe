import type { Session } from './workload.js';

/** Microseconds a step: the best of five runs after one to warm up, as the peer takes it. */
export function bestOfFive(session: Pick<Session, 'run'>, steps: number): number {
  const times = Array.from({ length: 6 }, () => {
    const start = performance.now();
    session.run(steps);
    return performance.now() - start;
  });
  return (1000 * Math.min(...times.slice(1))) / steps;
}

/** The same, with runs of about `milliseconds`. */
export function timeBriefly(session: Pick<Session, 'run'>, milliseconds = 30): number {
  let steps = 0;
  for (const end = performance.now() + milliseconds; performance.now() < end; steps++) session.run(1);
  return bestOfFive(session, steps);
}

/** The 99th percentile of single steps, in microseconds, with the clock's own cost. */
export function slowStep(session: Session, steps: number): number {
  const times = Float64Array.from({ length: Math.max(steps, 20) }, () => {
    const start = performance.now();
    session.run(1);
    return performance.now() - start;
  }).sort();
  return 1000 * times[Math.ceil(0.99 * times.length) - 1];
}

export function round(value: number): number {
  return Number(value.toPrecision(3));
}
