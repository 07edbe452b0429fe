// A model for each of 1,000 sensors, all stepped in one call. Sensors drop out now and then, and one sends NaN.
import { adam, Fleet, gru, snap } from 'tracegrad';

const size = 1000;
const fleet = new Fleet({
  size,
  cell: gru({ inputs: 1, hidden: 8 }),
  readout: { outputs: 1 },
  credit: snap(1),
  optimizer: adam({ rate: 0.01 }),
});
const reading = (t) =>
  Float32Array.from({ length: size }, (_, sensor) => Math.sin(t * (0.2 + sensor / 2000)));

for (let t = 0; t <= 2000; t++) {
  const now = reading(t);
  if (t === 700) now[42] = NaN;
  const active = now.map((_, sensor) => Number((t + sensor) % 500 !== 0));
  const { faults } = fleet.step(now, { active });
  const { losses } = fleet.learn(reading(t + 1));
  for (const { member } of faults)
    console.log(`step ${t}: sensor ${member} sent a bad value, and sat this step out`);
  if (t % 500 !== 0) continue;
  const scored = losses.filter(Number.isFinite).sort();
  console.log(`step ${t}: median loss ${scored[scored.length >> 1].toExponential(1)}`);
}

// Any member can go on as a Learner of its own.
console.log(`sensor 42 has taken ${fleet.take(42).steps} steps`);
