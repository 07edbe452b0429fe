/** Cart-pole (Barto, Sutton and Anderson 1983) without friction, with the constants of Gymnasium's CartPole-v1. */
import { options, parse } from '../../core/options.js';
import type { Environment } from './environment.js';
import { episodic, type Episode } from './episodic.js';
import { maxStepsOption, timeStepOption, type TimedOptions } from './options.js';

const GRAVITY = 9.8;
const POLE_MASS = 0.1;
const TOTAL_MASS = 1.1;
const HALF_LENGTH = 0.5;
const FORCE = 10;
const MAX_POSITION = 2.4;
const MAX_ANGLE = (12 * Math.PI) / 180;
const STANDARD_STEP = 0.02;
const SECONDS = 10;

/** @internal */
export class CartPole implements Episode<number> {
  /** `state` is position, velocity, angle and angular velocity. */
  constructor(
    public state: number[],
    private readonly timeStep: number,
  ) {}

  advance(action: number): number {
    const [position, velocity, angle, spin] = this.state;
    const [sin, cos, dt] = [Math.sin(angle), Math.cos(angle), this.timeStep];
    const push = ((action === 1 ? FORCE : -FORCE) + POLE_MASS * HALF_LENGTH * spin ** 2 * sin) / TOTAL_MASS;
    const turning =
      (GRAVITY * sin - cos * push) / (HALF_LENGTH * (4 / 3 - (POLE_MASS * cos ** 2) / TOTAL_MASS));
    const acceleration = push - (POLE_MASS * HALF_LENGTH * turning * cos) / TOTAL_MASS;
    this.state = [
      position + dt * velocity,
      velocity + dt * acceleration,
      angle + dt * spin,
      spin + dt * turning,
    ];
    return dt / STANDARD_STEP;
  }

  get terminated(): boolean {
    return Math.abs(this.state[0]) > MAX_POSITION || Math.abs(this.state[2]) > MAX_ANGLE;
  }

  observe(): Float32Array {
    return new Float32Array(this.state);
  }
}

const schema = options({ timeStep: timeStepOption, maxSteps: maxStepsOption });

/** Push left (0) or right (1) to keep a pole up. It pays 1 for each 0.02 s, for up to 10 s: 500 at best. */
export function cartPole(settings: TimedOptions = {}): Environment {
  const { timeStep = STANDARD_STEP, maxSteps = Math.round(SECONDS / timeStep) } = parse(
    'cartPole()',
    schema,
    settings,
  );
  return episodic(
    { observations: 4, actions: { count: 2 }, timeStep },
    maxSteps,
    (random) =>
      new CartPole(
        Array.from({ length: 4 }, () => random.uniform(-0.05, 0.05)),
        timeStep,
      ),
  );
}
