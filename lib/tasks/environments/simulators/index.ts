import type { EnvironmentMaker } from '../registry.js';

/** @internal The racing track and the MuJoCo bodies, by name. */
export const simulators: Record<string, EnvironmentMaker> = {};
