/** Runs a trace rule over one value function, or over action values with the greedy action as the target. */
import { indexOfLargest } from '../core/numbers.js';
import { Move, type TracedFunction } from './models/traced-function.js';
import type { Observation } from './observations.js';
import { VISIBLE, type Parts } from './parts.js';
import { Reading, Update, type Learning, type Recipe, type Sample, type TraceRule } from './rule.js';

const [CARRY, LAST_LAMBDA, MEMORY] = [0, 1, 2];

export class TraceLearning implements Learning {
  readonly estimate: TracedFunction;
  private readonly auxiliary?: TracedFunction;
  private readonly carried: Float64Array;
  private readonly reading = new Reading();
  private readonly update = new Update();
  private readonly move = new Move();

  constructor(
    private readonly parts: Parts,
    private readonly rule: TraceRule,
    name = VISIBLE,
  ) {
    this.estimate = parts.function(name);
    this.auxiliary = rule.auxiliary && parts.function('auxiliary');
    this.carried = parts.numbers('carried', 3);
  }

  start(observation: Observation): void {
    this.estimate.start(observation);
    this.auxiliary?.start(observation);
    this.cutTraces();
  }

  /** A carry of 0 drops the vector traces in the next update, at no cost. */
  cutTraces(): void {
    this.carried.fill(0)[MEMORY] = this.rule.memory ?? 0;
  }

  /** Moves on without learning. */
  skipTo(observation: Observation): void {
    this.estimate.moveTo(observation);
    this.auxiliary?.moveTo(observation);
    this.cutTraces();
  }

  /** `output` is the action that was taken. */
  step(sample: Sample, output = 0): number {
    const { estimate, auxiliary, reading, update, carried } = this;
    reading.value = estimate.values()[output];
    reading.traceProduct = estimate.traceFeatures;
    estimate.gradient(output);
    if (auxiliary) {
      reading.auxiliary = auxiliary.values()[output];
      reading.traceProduct = auxiliary.traceWeights;
      auxiliary.gradient(output);
      auxiliary.moveTo(sample.observation);
    }
    estimate.moveTo(sample.expected ?? sample.observation);
    const next = estimate.values();
    const greedy = indexOfLargest(next);

    this.read(sample, sample.interim ?? next[greedy]);
    this.rule.update(reading, update);
    carried[CARRY] = sample.discount * sample.lambda;
    carried[LAST_LAMBDA] = sample.lambda;
    carried[MEMORY] = this.parts.finite('a trace', reading.memory);

    if (update.next !== 0) estimate.nextGradient(greedy);
    if (sample.expected) estimate.moveTo(sample.observation);
    this.apply();
    return reading.error;
  }

  private read(sample: Sample, nextValue: number): void {
    const { reading, carried, parts } = this;
    reading.nextValue = nextValue;
    reading.reward = sample.reward;
    reading.discount = sample.discount;
    reading.error = parts.finite('the TD error', sample.reward + sample.discount * nextValue - reading.value);
    reading.lambda = sample.lambda;
    reading.ratio = sample.ratio;
    reading.interest = sample.interest;
    reading.rate = sample.rate ?? parts.rate;
    reading.carry = carried[CARRY];
    reading.lastLambda = carried[LAST_LAMBDA];
    reading.memory = carried[MEMORY];
  }

  private apply(): void {
    const { parts, rule, reading, update, move } = this;
    move.keep = update.keep;
    move.add = update.add;
    move.trace = update.trace;
    move.here = update.here;
    move.next = update.next;
    move.shrink = 0;
    // h estimates δ, and takes its place in some terms.
    move.error = Math.max(Math.abs(reading.error), Math.abs(reading.auxiliary));
    parts.update(this.estimate, move, rule.holdsRate ? 1 : reading.rate);
    if (!this.auxiliary || !rule.auxiliary) return;
    move.trace = update.auxTrace;
    move.here = update.auxHere;
    move.next = 0;
    move.shrink = rule.auxiliary.regularization;
    parts.update(this.auxiliary, move, rule.auxiliary.scale * reading.rate);
  }
}

/** Sets a rule to work. */
export function begin(recipe: Recipe, parts: Parts): Learning {
  return recipe.traces ? new TraceLearning(parts, recipe.traces) : recipe.build(parts);
}
