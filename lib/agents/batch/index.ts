import type { MethodDefinition } from '../method.js';

/** @internal The methods that learn from batches or a replay buffer, by kind. */
export const batchMethods: Record<string, MethodDefinition> = {};
