/** Acrobot (Sutton 1996), with the equations of Sutton and Barto's book, as in Gymnasium's Acrobot-v1. */
import { clamp } from '../../core/numbers.js';
import { options, parse } from '../../core/options.js';
import type { Environment } from './environment.js';
import { episodic, wrapAngle, type Episode } from './episodic.js';
import { maxStepsOption, type EnvironmentOptions } from './options.js';

const GRAVITY = 9.8;
const MAX_SPINS = [4 * Math.PI, 9 * Math.PI];

/** The state's rate of change. Each link has unit mass, length and inertia, with its centre halfway along. */
function slope([shoulder, elbow, shoulderSpin, elbowSpin]: number[], torque: number): number[] {
  const [sin, cos] = [Math.sin(elbow), Math.cos(elbow)];
  // The mass matrix is [[d1, d2], [d2, 1.25]]; φ1 and φ2 gather the gravity and Coriolis terms.
  const d1 = 3.5 + cos;
  const d2 = 1.25 + 0.5 * cos;
  const phi2 = 0.5 * GRAVITY * Math.sin(shoulder + elbow);
  const phi1 =
    -sin * elbowSpin * (0.5 * elbowSpin + shoulderSpin) + 1.5 * GRAVITY * Math.sin(shoulder) + phi2;
  const elbowTurning =
    (torque + (d2 / d1) * phi1 - 0.5 * shoulderSpin ** 2 * sin - phi2) / (1.25 - d2 ** 2 / d1);
  return [shoulderSpin, elbowSpin, -(d2 * elbowTurning + phi1) / d1, elbowTurning];
}

/** @internal */
export class Acrobot implements Episode<number> {
  /** `state` is the two angles, zero when hanging straight down, then their velocities. */
  constructor(
    public state: number[],
    private readonly timeStep = 0.2,
  ) {}

  /** One fourth-order Runge-Kutta step. */
  advance(action: number): number {
    const { state, timeStep } = this;
    const ahead = (rates: number[], time: number): number[] =>
      slope(
        state.map((value, i) => value + time * rates[i]),
        action - 1,
      );
    const k1 = slope(state, action - 1);
    const k2 = ahead(k1, timeStep / 2);
    const k3 = ahead(k2, timeStep / 2);
    const k4 = ahead(k3, timeStep);
    this.state = state.map((value, i) => {
      const next = value + (timeStep / 6) * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
      return i < 2 ? wrapAngle(next) : clamp(next, -MAX_SPINS[i - 2], MAX_SPINS[i - 2]);
    });
    return this.terminated ? 0 : -1;
  }

  get terminated(): boolean {
    const [shoulder, elbow] = this.state;
    return -Math.cos(shoulder) - Math.cos(shoulder + elbow) > 1;
  }

  observe(): Float32Array {
    const [shoulder, elbow, shoulderSpin, elbowSpin] = this.state;
    return Float32Array.of(
      Math.cos(shoulder),
      Math.sin(shoulder),
      Math.cos(elbow),
      Math.sin(elbow),
      shoulderSpin,
      elbowSpin,
    );
  }
}

const schema = options({ maxSteps: maxStepsOption });

/** Swing the tip of two links above the bar, with an elbow torque of −1, 0 or 1. A step pays −1, for up to 500. */
export function acrobot(settings: EnvironmentOptions = {}): Environment {
  const { maxSteps = 500 } = parse('acrobot()', schema, settings);
  return episodic(
    { observations: 6, actions: { count: 3 } },
    maxSteps,
    (random) => new Acrobot(Array.from({ length: 4 }, () => random.uniform(-0.1, 0.1))),
  );
}
