import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ConfigError } from '../../lib/core/errors.js';
import { Random } from '../../lib/core/random.js';
import { wrapAngle } from '../../lib/tasks/environments/episodic.js';
import { Race, racing } from '../../lib/tasks/environments/simulators/racing.js';
import { Track } from '../../lib/tasks/environments/simulators/track.js';

const newRace = (seed = 1, pixels = 16) => new Race(new Track(new Random(seed)), pixels);
const controls = (...values: number[]) => Float32Array.from(values);

/** Steers at the centre line a little ahead, at a steady speed. */
function follow(race: Race, speed: number) {
  const [x, y] = race.track.centre(Math.atan2(race.y, race.x) / (2 * Math.PI) + 0.015);
  const error = wrapAngle(Math.atan2(y - race.y, x - race.x) - race.heading);
  return controls(Math.max(-1, Math.min(1, -2 * error)), race.speed < speed ? 1 : 0, 0);
}

test('a careful driver finishes any track, and is paid 1000 less 0.4 a step', () => {
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const race = newRace(seed);
      let [total, steps] = [0, 0];
      for (; !race.terminated && steps < 1000; steps++) total += race.advance(follow(race, 12));
      expect(steps).toBeLessThan(1000);
      expect(total).toBeCloseTo(1000 - 0.4 * steps, 6);
    }),
    { seed: 1, numRuns: 20 },
  );
});

test('a parked car is paid for its tile once, and is cut off by the time limit', () => {
  const environment = racing({ maxSteps: 3 });
  environment.reset(1);
  const results = [0, 1, 2].map(() => environment.step([0, 0, 1]));
  expect(results.map(({ reward }) => reward)).toEqual([9.6, -0.4, -0.4]);
  expect(results[2]).toMatchObject({ terminated: false, truncated: true });
});

test('leaving the field costs 100 and terminates', () => {
  const environment = racing();
  environment.reset(1);
  let result;
  do result = environment.step([0, 1, 0]);
  while (!result.terminated && !result.truncated);
  expect(result).toMatchObject({ reward: -100.4, terminated: true });
});

test('grip limits the turn of a fast car, and grass slows it', () => {
  const sideways = (speed: number) => {
    const race = Object.assign(newRace(), { speed });
    const { heading } = race;
    race.advance(controls(-1, (0.4 * speed) / 20, 0));
    return ((race.heading - heading) / 0.1) * speed;
  };
  expect(sideways(5)).toBeCloseTo(0.15 * 5 ** 2, 4);
  expect(sideways(30)).toBeCloseTo(30, 4);
  const [road, grass] = [{}, { x: 0, y: 0 }].map((place) => Object.assign(newRace(), place, { speed: 20 }));
  for (const race of [road, grass]) race.advance(controls(0, 0, 0));
  expect(grass.speed).toBeLessThan(road.speed - 1);
});

test('the picture turns with the car, shows the road on its true side, and hides the speed', () => {
  const race = newRace(1, 48);
  const green = (row: number, column: number) => race.observe()[3 * (row * 48 + column) + 1];
  const still = race.observe();
  race.speed = 30;
  expect(race.observe()).toEqual(still);
  expect(green(36, 24)).toBe(0);
  race.x -= 15 * Math.sin(race.heading);
  race.y += 15 * Math.cos(race.heading);
  expect(green(36, 24 + 15)).toBeCloseTo(0.4);
  expect(green(36, 24 - 15)).toBeCloseTo(0.8);
});

test('the seed decides the track', () => {
  const environment = racing();
  expect(environment.reset(4)).toEqual(environment.reset(4));
  expect(environment.reset(4)).not.toEqual(environment.reset(5));
  expect(() => racing({ pixels: 2 })).toThrow(ConfigError);
});
