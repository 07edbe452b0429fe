/** What the value-learning experiments share. */
import { Random } from '../../core/random.js';
import { sgd, type Schedule } from '../../models/optimizers.js';
import { Walk } from '../../tasks/prediction/walk.js';
import type { FiniteMdp } from '../../value/mdp/finite-mdp.js';
import { linear } from '../../value/models/configs.js';
import { rules } from '../../value/rules/registry.js';
import type { RuleConfig } from '../../value/types.js';
import { ValueLearner } from '../../value/value-learner.js';

/** Figures and sections are those of the draft that gathers the gradient TD papers. */
export const GRADIENT_TD = 'Sutton et al. 2009';

export function ruleNamed(kind: string, settings: object = {}): RuleConfig {
  return rules[kind].configure(settings);
}

export interface Run {
  rule: RuleConfig;
  rate: number;
  schedule?: Schedule;
  seed: number;
  steps: number;
  /** The first weights; zeros if left out. */
  weights?: number[];
  /** The first state; drawn from the stationary distribution if left out. */
  from?: number;
  /** `look` is called this many times, evenly spaced, the last at the end. */
  looks: number;
  look(weights: Float32Array, step: number): void;
}

/** Runs a linear learner on the behaviour policy's stream. */
export function follow(mdp: FiniteMdp, run: Run): void {
  const { rule, rate, schedule, steps, looks } = run;
  const walk = new Walk(mdp, new Random(run.seed, 'walk'), run.from);
  const model = linear({ features: walk.observation.length });
  const learner = new ValueLearner({ model, rule, optimizer: sgd({ rate, schedule }) });
  if (run.weights) learner.setParameters({ weight: run.weights });
  learner.start(walk.observation, walk);
  for (let look = 1, step = 0; look <= looks; look++) {
    for (; step < (look * steps) / looks; step++) learner.step(walk.next());
    run.look(learner.parameters().weight, step);
  }
  learner.dispose();
}

/** Σ weighting·(a − b)² */
export function weightedSquare(
  weighting: ArrayLike<number>,
  a: ArrayLike<number>,
  b: ArrayLike<number>,
): number {
  let sum = 0;
  for (let s = 0; s < a.length; s++) sum += weighting[s] * (a[s] - b[s]) ** 2;
  return sum;
}

/** 2^low, …, 2^high */
export function powersOfTwo(low: number, high: number, stride = 1): number[] {
  return Array.from({ length: Math.floor((high - low) / stride) + 1 }, (_, i) => 2 ** (low + i * stride));
}
