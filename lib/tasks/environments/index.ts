export { acrobot } from './acrobot.js';
export { cartPole } from './cart-pole.js';
export type {
  Action,
  ActionSpace,
  ContinuousActions,
  DiscreteActions,
  Environment,
  Spaces,
  StepResult,
} from './environment.js';
export { mountainCar } from './mountain-car.js';
export type { EnvironmentOptions, TimedOptions } from './options.js';
export { pendulum, type PendulumOptions } from './pendulum.js';
