import type { Random } from '../../core/random.js';

/**
 * Advances an Ornstein-Uhlenbeck process of unit variance by its exact transition, so that its law in physical time
 * does not depend on the time step. `elapsed` is κ·δt; Infinity draws it afresh.
 */
export function advanceNoise(noise: Float64Array, elapsed: number, random: Random): void {
  const kept = Math.exp(-elapsed);
  const added = Math.sqrt(1 - kept * kept);
  for (let i = 0; i < noise.length; i++) noise[i] = kept * noise[i] + added * random.normal();
}
