import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ConfigError, InputError, StateError } from '../../lib/core/errors.js';
import { Random } from '../../lib/core/random.js';
import type { ContinuousActions, Environment } from '../../lib/tasks/environments/environment.js';
import { cheetah, hopper, mujoco } from '../../lib/tasks/environments/simulators/index.js';
import { scratch } from '../support/index.js';

const slider = (geom = '<geom size="0.1" mass="2"/>', head = '', gear = 4) => `<mujoco>${head}
  <option timestep="0.01" integrator="RK4"/>
  <worldbody><body><joint name="x" type="slide" axis="1 0 0"/>${geom}</body></worldbody>
  <actuator><motor joint="x" gear="${gear}" ctrlrange="-3 5"/></actuator>
</mujoco>`;

async function opened(making: Promise<Environment>) {
  const environment = await making;
  onTestFinished(() => environment.dispose!());
  return environment;
}

function episode(environment: Environment, seed: number, size: number) {
  const random = new Random(seed);
  const results = [];
  environment.reset(seed);
  do {
    const action = (environment.actions as ContinuousActions).low.map(() => random.uniform(-size, size));
    results.push({ action, ...environment.step(action) });
  } while (!results.at(-1)!.terminated && !results.at(-1)!.truncated);
  return results;
}

test("a pushed mass follows Newton's law, and is paid its speed less the control cost", async () => {
  const environment = await opened(mujoco({ xml: slider(), frameSkip: 10, resetNoise: 0, controlCost: 0.5 }));
  expect(environment).toMatchObject({ observations: 1, actions: { low: [-3], high: [5] }, timeStep: 0.1 });
  environment.reset(0);
  const { observation, reward } = environment.step([2]);
  const acceleration = (4 * 2) / 2;
  expect(observation[0]).toBeCloseTo(acceleration * 0.1, 6);
  expect(reward).toBeCloseTo((acceleration * 0.1) / 2 - 0.5 * 2 ** 2, 6);
});

test('a task of your own sees every coordinate', async () => {
  const environment = await opened(
    mujoco({
      xml: slider(),
      controlCost: 0,
      reward: ({ positions }) => -positions[0],
      terminated: ({ velocities }) => velocities[0] > 0.3,
    }),
  );
  environment.reset(0);
  const { observation, reward, terminated } = environment.step([5]);
  expect([observation.length, Math.fround(reward), terminated]).toEqual([2, -observation[0], true]);
});

test('a file may include others and name meshes, in any folder', async () => {
  const folder = scratch();
  for (const name of ['my robot/parts', 'meshes']) mkdirSync(join(folder, name), { recursive: true });
  const file = join(folder, 'my robot', 'main.xml');
  writeFileSync(
    file,
    '\ufeff' + slider('<geom type="mesh" mesh="tip"/>', '<include file="parts/assets.xml"/>'),
  );
  await expect(mujoco({ file })).rejects.toThrow(/main\.xml.*assets\.xml/);
  writeFileSync(
    join(folder, 'my robot', 'parts', 'assets.xml'),
    '\ufeff<mujoco><compiler meshdir="../meshes"/><asset><mesh name="tip" file="tip.obj"/></asset></mujoco>',
    'utf16le',
  );
  writeFileSync(
    join(folder, 'meshes', 'tip.obj'),
    'v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n',
  );
  const environment = await opened(mujoco({ file, resetNoise: 0 }));
  environment.reset(0);
  expect(environment.step([1]).observation[0]).toBeCloseTo((4 / (1000 / 6)) * 0.04, 6);
});

test('bad models, a blow-up and use after dispose are refused', async () => {
  await expect(mujoco({})).rejects.toThrow(ConfigError);
  await expect(mujoco({ xml: '<mujoco><wheel/></mujoco>' })).rejects.toThrow(/wheel/);
  await expect(mujoco({ xml: '<mujoco/>' })).rejects.toThrow(/actuator/);
  await expect(mujoco({ file: join(scratch(), 'none.xml') })).rejects.toThrow(InputError);
  const environment = await mujoco({ xml: slider(undefined, '', 1e15) });
  environment.reset(0);
  expect(() => environment.step([5])).toThrow(/unstable/);
  environment.dispose!();
  environment.dispose!();
  expect(() => environment.reset(0)).toThrow(StateError);
});

test('the hopper earns about 1 a step until it falls, and the seed decides the episode', async () => {
  const environment = await opened(hopper());
  const results = episode(environment, 1, 1);
  const fallen = results.map(({ observation: [height, pitch] }) => height < 0.75 || Math.abs(pitch) > 0.3);
  expect(results.map(({ terminated }) => terminated)).toEqual(fallen);
  expect(fallen.at(-1)).toBe(true);
  expect(episode(environment, 2, 0)[0].reward).toBeCloseTo(1, 1);
  expect(episode(environment, 1, 1)).toEqual(results);
});

test('the cheetah comes to rest on its legs, and only the time limit stops it', async () => {
  const environment = await opened(cheetah({ maxSteps: 150 }));
  const { observation, reward } = episode(environment, 1, 0).at(-1)!;
  expect(observation[0]).toBeGreaterThan(0.45);
  expect(reward).toBeCloseTo(0, 2);
  const results = episode(environment, 1, 1);
  expect(results).toHaveLength(150);
  expect(results.at(-1)).toMatchObject({ terminated: false, truncated: true });
});
