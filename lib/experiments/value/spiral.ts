/** Tsitsiklis and Van Roy's spiral: on-policy TD diverges with a function that is not linear. */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { Approximator, GRADIENT, NEXT_GRADIENT, TRACE } from '../../learner/approximator.js';
import { linearBlueprint } from '../../models/blueprint.js';
import { sgd } from '../../models/optimizers.js';
import type { Architecture } from '../../value/models/architecture.js';
import { ModelFunction } from '../../value/models/model-function.js';
import type { Observation } from '../../value/observations.js';
import { RuleParts } from '../../value/parts.js';
import { Sample } from '../../value/rule.js';
import { recipeFor } from '../../value/rules/registry.js';
import { begin } from '../../value/trace-learning.js';
import { type Experiment, grid, sized } from '../experiment.js';
import { geometricMeanOf } from '../verdict.js';
import { ruleNamed } from './common.js';

const A = [100, -70, -30];
/** A quarter turn from `A`, as in the original spiral. Maei et al. print these in an order that is not. */
const B = [-23.094, -75.056, 98.15];
const [TURN, GROWTH] = [0.866, 0.05];
const sizeOf = sized({
  tiny: { steps: 100, seeds: 1 },
  default: { steps: 400_000, seeds: 10 },
  full: { steps: 4_000_000, seeds: 30 },
});

/** The derivative of a given order of v(s) = (a·cos λθ − b·sin λθ)·exp(εθ), the real part of (a + ib)·exp((ε + iλ)θ). */
function derivative(order: number, theta: number, state: number): number {
  const angle = TURN * theta + order * Math.atan2(TURN, GROWTH);
  const scale = Math.hypot(TURN, GROWTH) ** order * Math.exp(GROWTH * theta);
  return scale * (A[state] * Math.cos(angle) - B[state] * Math.sin(angle));
}

/** An observation is the index of a state. The model supplies only the one weight θ, its trace and its optimizer. */
class Spiral extends ModelFunction {
  private state = 0;
  private readonly output = new Float32Array(1);

  override moveTo(observation: Observation): void {
    this.state = (observation as Float32Array)[0];
  }

  override values(): Float32Array {
    return this.output.fill(this.derivative(0));
  }

  override gradient(): void {
    this.model.vectors[GRADIENT][0] = this.derivative(1);
  }

  override nextGradient(): void {
    this.model.vectors[NEXT_GRADIENT][0] = this.derivative(1);
  }

  override curvature(direction: Float32Array): void {
    this.model.vectors[TRACE][0] = this.derivative(2) * direction[0];
  }

  private derivative(order: number): number {
    return derivative(order, this.model.weights[0], this.state);
  }
}

export const spiral: Experiment<{ rule: string }> = {
  name: 'spiral',
  paper: 'Tsitsiklis and Van Roy 1997; Maei et al. 2009',
  fullTime: 'about 30 seconds',
  plan: (size) => ({
    settings: grid({ rule: ['td', 'nonlinearGtd'] }),
    seeds: sizeOf(size).seeds,
    budget: `${grouped(sizeOf(size).steps)} sampled steps, or until the error has grown or shrunk a millionfold`,
  }),
  run({ rule }, { seed, size, record }) {
    const { steps } = sizeOf(size);
    const random = new Random(seed);
    const optimizer = sgd({ rate: 1 });
    const model = new Approximator(linearBlueprint(1), { optimizer, vectors: TRACE + 1 });
    const architecture: Architecture = {
      inputs: 1,
      form: 'network',
      observed: 'dense',
      create: () => new Spiral(model),
    };
    const parts = new RuleParts(architecture, optimizer, seed);
    const config = ruleNamed(rule, rule === 'td' ? {} : { auxiliaryScale: 10 });
    const learning = begin(recipeFor(config, architecture, parts.optimizer), parts);
    const [sample, observation] = [new Sample(), new Float32Array(1)];
    Object.assign(sample, { observation, discount: 0.9 });
    // The size of the values, and so of their error, relative to θ = 0.
    const growth = (): number => Math.exp(GROWTH * model.weights[0]);
    learning.start(observation);
    for (; parts.steps < steps && growth() < 1e6 && growth() > 1e-6; parts.steps++) {
      // As in the paper, the rate is divided by the scale of the gradient.
      parts.optimizer.rate = 2e-6 / growth() ** 2;
      if (random.uniform() < 0.5) observation[0] = (observation[0] + 2) % 3;
      learning.step(sample);
      if (parts.steps % (steps / 100) === 0) record(parts.steps, { theta: model.weights[0] });
    }
    return { growth: growth() };
  },
  claims: () => [
    {
      claim: 'TD(0) spirals outward, even on-policy: its error grows more than a hundredfold',
      source: 'Figure 8',
      paper: 'it diverges',
      test: (results) => geometricMeanOf(results.sample({ rule: 'td' }, 'growth'), { above: 100 }),
    },
    {
      claim: 'Nonlinear GTD spirals in, to under 0.01 of its first error',
      source: 'Figure 8',
      paper: 'it converges',
      test: (results) => geometricMeanOf(results.sample({ rule: 'nonlinearGtd' }, 'growth'), { below: 0.01 }),
    },
  ],
};
