import type { ActionSpace } from '../../tasks/environments/environment.js';
import { isDiscrete } from '../../tasks/environments/spaces.js';
import type { MethodDefinition } from '../method.js';
import { ActorCritic } from './actor-critic.js';
import { ContinuousDau, DiscreteDau } from './dau.js';
import { Ddpg } from './ddpg.js';
import { Dqn } from './dqn.js';
import { schemas } from './factories.js';
import { GradientPpo, Ppo } from './ppo.js';
import { WorldModel } from './world-model/world-model.js';

const either = ['discrete', 'continuous'] as const;

/** @internal The methods that learn from batches or a replay buffer, by kind. */
export const batchMethods: Record<string, MethodDefinition<never, ActionSpace>> = {
  ppo: { schema: schemas.ppo, actions: either, create: (config, context) => new Ppo(config, context) },
  gradientPpo: {
    schema: schemas.gradientPpo,
    actions: either,
    create: (config, context) => new GradientPpo(config, context),
  },
  dqn: { schema: schemas.dqn, actions: ['discrete'], create: (config, context) => new Dqn(config, context) },
  ddpg: {
    schema: schemas.ddpg,
    actions: ['continuous'],
    create: (config, context) => new Ddpg(config, context),
  },
  dau: {
    schema: schemas.dau,
    actions: either,
    create: (config, context) =>
      new (isDiscrete(context.actions) ? DiscreteDau : ContinuousDau)(config, context),
  },
  actorCritic: {
    schema: schemas.actorCritic,
    actions: either,
    create: (config, context) => new ActorCritic(config, context),
  },
  worldModel: {
    schema: schemas.worldModel,
    actions: either,
    create: (config, context) => new WorldModel(config, context),
  },
};
