import * as v from 'valibot';
import { defineRule, type TraceRule } from '../rule.js';
import type { RuleConfig } from '../types.js';

/** @internal For a rule that has no traces. */
export const oneStep = { lambda: v.optional(v.literal(0, '0, as this is a one-step rule'), 0) };

/** Δw = ρδ(∇v − γ∇v′) */
const traces: TraceRule = {
  update({ error, ratio, discount }, update) {
    update.here = ratio * error;
    update.next = -ratio * error * discount;
  },
};

/** @internal */
export const residualGradientRule = defineRule('residualGradient', oneStep, () => ({ traces }));

/** Baird's (1995) residual gradient. From single samples it minimises the TD error (TDE), not the Bellman error. */
export function residualGradient(settings?: { lambda?: 0 }): RuleConfig {
  return residualGradientRule.configure(settings);
}
