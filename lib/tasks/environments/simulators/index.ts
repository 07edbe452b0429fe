import type { EnvironmentMaker } from '../registry.js';
import { cheetah, hopper } from './bodies.js';
import { mujoco } from './mujoco.js';
import { racing } from './racing.js';

export { cheetah, hopper, mujoco, racing };
export type { MujocoOptions, MujocoState } from './mujoco.js';
export type { RacingOptions } from './racing.js';

/** @internal The racing track and the MuJoCo bodies, by name. */
export const simulators: Record<string, EnvironmentMaker> = { racing, hopper, cheetah, mujoco };
