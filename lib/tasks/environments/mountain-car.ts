/** Mountain car (Moore 1990), with the constants of Gymnasium's MountainCar-v0. */
import { clamp } from '../../core/numbers.js';
import { options, parse } from '../../core/options.js';
import type { Environment } from './environment.js';
import { episodic, type Episode } from './episodic.js';
import { maxStepsOption, type EnvironmentOptions } from './options.js';

const LEFT_WALL = -1.2;
const RIGHT_WALL = 0.6;
const GOAL = 0.5;
const MAX_SPEED = 0.07;

/** @internal */
export class MountainCar implements Episode<number> {
  constructor(
    public position: number,
    public velocity = 0,
  ) {}

  advance(action: number): number {
    const acceleration = 0.001 * (action - 1) - 0.0025 * Math.cos(3 * this.position);
    this.velocity = clamp(this.velocity + acceleration, -MAX_SPEED, MAX_SPEED);
    this.position = clamp(this.position + this.velocity, LEFT_WALL, RIGHT_WALL);
    if (this.position === LEFT_WALL) this.velocity = Math.max(0, this.velocity);
    return -1;
  }

  get terminated(): boolean {
    return this.position >= GOAL && this.velocity >= 0;
  }

  observe(): Float32Array {
    return Float32Array.of(this.position, this.velocity);
  }
}

const schema = options({ maxSteps: maxStepsOption });

/** Drive left (0), coast (1) or drive right (2) out of a valley. Each step pays −1, for up to 200 steps. */
export function mountainCar(settings: EnvironmentOptions = {}): Environment {
  const { maxSteps = 200 } = parse('mountainCar()', schema, settings);
  return episodic(
    { observations: 2, actions: { count: 3 } },
    maxSteps,
    (random) => new MountainCar(random.uniform(-0.6, -0.4)),
  );
}
