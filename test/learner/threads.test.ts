import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import * as tg from '../../lib/index.js';
import { root } from '../support/index.js';
import { everyRule, stream } from './support.js';

const base = {
  cell: tg.gru({ inputs: 3, hidden: 5 }),
  readout: { outputs: 2 },
  credit: tg.snap(1),
  optimizer: tg.adam(),
};
const { xs, ys } = stream(100, 3, 2);
const someTargets = ys.map((y, t) => (t % 7 === 3 ? null : y));

test.each(Object.keys(everyRule))('runAsync equals run under %s', async (name) => {
  const [direct, background] = [0, 1].map(
    () =>
      new tg.Learner({ ...base, credit: everyRule[name], pruning: { sparsity: 0.5, end: 50, every: 10 } }),
  );
  expect(await background.runAsync(xs, someTargets)).toEqual(direct.run(xs, someTargets));
  expect(background.snapshot()).toEqual(direct.snapshot());
});

test('a busy learner refuses every other call', async () => {
  const learner = new tg.Learner(base);
  const running = learner.runAsync(xs, ys);
  const calls = [
    () => learner.step(xs[0]),
    () => learner.learn(ys[0]),
    () => learner.reset(),
    () => learner.parameters(),
    () => learner.dispose(),
  ];
  for (const call of calls) expect(call).toThrow(/busy/);
  await Promise.all(
    [learner.runAsync(xs), learner.save('never')].map((call) => expect(call).rejects.toThrow(tg.StateError)),
  );
  expect(await running).toEqual(new tg.Learner(base).run(xs, ys));
});

test('an abort stops between two steps, from where the run can go on', async () => {
  const learner = new tg.Learner(base);
  const controller = new AbortController();
  const running = learner.runAsync(xs, ys, { signal: controller.signal });
  controller.abort(new Error('enough'));
  await expect(running).rejects.toThrow('enough');
  expect(learner.steps).toBeLessThan(100);
  learner.run(xs.slice(learner.steps), ys.slice(learner.steps));
  const unbroken = new tg.Learner(base);
  unbroken.run(xs, ys);
  expect(learner.parameters()).toEqual(unbroken.parameters());
});

test('divergence in the background names the same step', async () => {
  const make = () => new tg.Learner({ ...base, optimizer: tg.sgd({ rate: 1e4 }) });
  const direct = make();
  expect(() => direct.run(xs, ys)).toThrow(tg.DivergenceError);
  await expect(make().runAsync(xs, ys)).rejects.toHaveProperty('step', direct.steps);
});

const program = `
  const tg = require(${JSON.stringify(root)});
  const learner = new tg.Learner({ ...${JSON.stringify(base)}, cell: tg.gru({ inputs: 3, hidden: 200 }), threads: 2 });
  const { losses } = learner.run(${JSON.stringify(xs.slice(0, 5))}, ${JSON.stringify(ys.slice(0, 5))});`;

test('a process with an idle pool exits', () => {
  const { status, stdout } = spawnSync(process.execPath, ['-e', `${program} console.log(losses.length)`], {
    timeout: 60_000,
    encoding: 'utf8',
  });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '5\n' });
});

test('two worker threads each load the package', async () => {
  const workers = [0, 1].map(
    () =>
      new Worker(`${program} require('node:worker_threads').parentPort.postMessage(losses)`, { eval: true }),
  );
  const results = await Promise.all(
    workers.map(async (worker) =>
      (await Promise.all([once(worker, 'message'), once(worker, 'exit')])).flat(),
    ),
  );
  const { losses } = new tg.Learner({ ...base, cell: tg.gru({ inputs: 3, hidden: 200 }) }).run(
    xs.slice(0, 5),
    ys.slice(0, 5),
  );
  expect(results).toEqual([
    [losses, 0],
    [losses, 0],
  ]);
});

test('JavaScript keeps its denormal numbers', () => {
  new tg.Learner(base).run(xs, ys);
  expect(Number.MIN_VALUE * xs.length).toBeGreaterThan(0);
});
