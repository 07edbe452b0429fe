// Which credit rule and step size learn to recall an input from three steps ago?
// This one runs in place; docs/sweeps.md shows how to spread a sweep over threads and machines.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { adam, gru, Learner, rflo, snap, sweep, tbptt } from 'tracegrad';

const rules = { 'snap-1': snap(1), rflo: rflo(), 'one-step': tbptt({ window: 1 }) };

function run({ rule, rate }, { seed, record }) {
  const learner = new Learner({
    cell: gru({ inputs: 1, hidden: 12 }),
    readout: { outputs: 1, loss: 'squared' },
    credit: rules[rule],
    optimizer: adam({ rate }),
    seed,
  });
  const noise = (t) => Math.sin(seed + t * t);
  let loss = 0.25;
  for (let t = 1; t <= 3000; t++) {
    learner.step([noise(t)]);
    loss += (learner.learn([noise(t - 3)]) - loss) / 200;
    if (t % 100 === 0) record(t, { loss });
  }
  learner.dispose();
  return { loss };
}

const out = mkdtempSync(join(tmpdir(), 'recall-'));
const report = join(out, 'report.html');
const { best } = await sweep(
  { grid: { rule: Object.keys(rules), rate: [0.001, 0.01, 0.1] }, seeds: 3, run },
  { out, report },
);

console.table(best.map(({ config, mean }) => ({ ...config, loss: Number(mean.toPrecision(3)) })));
console.log(`The curves are in ${report}`);
