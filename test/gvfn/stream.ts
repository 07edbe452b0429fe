import { Random } from '../../lib/core/random.js';

/** Every kind of cumulant, ending and policy, over 2 inputs and 2 actions. */
export const questions = [
  { cumulant: { input: 0 }, discount: 0.9, until: { after: 1 } },
  {
    cumulant: [{ prediction: 2, weight: -0.5 }, { when: { before: 1, action: 1 } }],
    discount: 0.5,
    policy: 1,
  },
  { cumulant: { prediction: 0, when: { after: 1 } }, discount: 0.7, policy: [0.2, 0.8] },
];

export function transition(t, seed = 0) {
  const random = new Random(t, `stream ${seed}`);
  const action = t === 0 ? 0 : Number(random.uniform() < 0.6);
  return {
    observation: [Math.fround(random.normal()), Number(random.uniform() < 0.4)],
    action,
    probability: [0.4, 0.6][action],
  };
}

export const flat = (learner) =>
  Object.values<Float32Array>(learner.parameters()).flatMap((part) => [...part]);
