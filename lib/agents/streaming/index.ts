import type { MethodDefinition } from '../method.js';

/** @internal The methods that learn from each transition once, by kind. */
export const streamingMethods: Record<string, MethodDefinition> = {};
