/**
 * Runs a trace rule over a horde. A step's update is left pending, and made by the next native pass, which also
 * reads what the next step needs. Whatever looks at the weights makes that pass first.
 */
import { DivergenceError } from '../core/errors.js';
import { take, vector } from '../io/checkpoint.js';
import type { Tensors } from '../io/safetensors.js';
import { rateAt, type OptimizerConfig } from '../models/optimizers.js';
import { createHorde, type NativeHorde } from '../native/value.js';
import { Reading, Update, type TraceRule } from './rule.js';
import type { RuleConfig } from './types.js';

interface Settings {
  model: { features: number };
  questions: number;
  rule: RuleConfig;
  optimizer: OptimizerConfig;
  threads?: number;
}

/** The native matrices, in order. Those that an optimizer or a rule lacks are left out. */
function planeNames(auxiliary: boolean, { kind }: OptimizerConfig): string[] {
  const moments = { adam: ['squares', 'means'], rmsprop: ['squares'], sgd: [], obgd: [] }[kind];
  const owners = auxiliary ? ['rule', 'auxiliary'] : ['rule'];
  return [
    ...['rule.trace', 'weight', ...(auxiliary ? ['auxiliary.weight'] : [])],
    ...owners.flatMap((owner) => moments.map((moment) => `${owner}.${moment}`)),
  ];
}

const WEIGHTS = 1;

export class HordeLearning {
  /** The caller writes the next observation, and a step's three signals, to these. */
  readonly incoming: Float32Array;
  readonly cumulants: Float64Array;
  readonly discounts: Float64Array;
  readonly ratios: Float64Array;
  failure: DivergenceError | undefined;

  private readonly native: NativeHorde;
  private readonly present: Float32Array;
  private readonly predictions: Float32Array;
  private readonly carries: Float64Array;
  private readonly memories: Float64Array;
  private pending = false;
  private updates = 0;

  constructor(
    private readonly settings: Settings,
    private readonly rule: TraceRule,
    public steps = 0,
  ) {
    const { questions, optimizer, threads = 1 } = settings;
    const { features } = settings.model;
    this.native = createHorde({
      questions,
      features,
      auxiliary: Boolean(rule.auxiliary),
      threads,
      optimizer,
    });
    const { observations, readings, stride } = this.native;
    this.present = observations.subarray(features, 2 * features);
    this.incoming = observations.subarray(2 * features);
    this.predictions = readings.subarray(stride, stride + questions);
    [this.cumulants, this.discounts, this.ratios, this.carries, this.memories] = Array.from(
      { length: 5 },
      () => new Float64Array(questions),
    );
  }

  /** A carry of 0 drops the traces in the next update. */
  start(): void {
    if (this.pending) this.checkedPass();
    this.present.set(this.incoming);
    this.carries.fill(0);
    this.memories.fill(this.rule.memory ?? 0);
  }

  step(): Float32Array {
    this.pass();
    if (!Number.isFinite(this.askRule())) throw (this.failure = this.divergence(this.steps + 1));
    this.native.observations.copyWithin(0, this.present.length);
    this.pending = true;
    this.steps++;
    return this.predictions;
  }

  predict(): Float32Array {
    this.checkedPass();
    return this.predictions;
  }

  /** Turns each question's readings into its coefficients. Returns a sum that is finite only if all of them are. */
  private askRule(): number {
    const { rule, cumulants, discounts, ratios, carries, memories } = this;
    const { readings, coefficients, stride } = this.native;
    const [reading, update] = [new Reading(), new Update()];
    const lambda = (reading.lambda = reading.lastLambda = this.settings.rule.lambda ?? 0);
    reading.rate = rateAt(this.settings.optimizer, this.steps);
    let sum = 0;
    for (let q = 0; q < cumulants.length; q++) {
      const value = (reading.value = readings[q]);
      const next = (reading.nextValue = readings[stride + q]);
      const discount = (reading.discount = discounts[q]);
      reading.auxiliary = readings[2 * stride + q];
      reading.traceProduct = readings[3 * stride + q];
      reading.error = (reading.reward = cumulants[q]) + discount * next - value;
      reading.ratio = ratios[q];
      reading.carry = carries[q];
      reading.memory = memories[q];
      rule.update(reading, update);
      carries[q] = discount * lambda;
      memories[q] = reading.memory;
      sum += reading.error + reading.auxiliary + reading.memory;
      coefficients[q] = update.keep;
      coefficients[stride + q] = update.add;
      coefficients[2 * stride + q] = update.trace;
      coefficients[3 * stride + q] = update.here;
      coefficients[4 * stride + q] = update.next;
      coefficients[5 * stride + q] = update.auxTrace;
      coefficients[6 * stride + q] = update.auxHere;
    }
    return sum;
  }

  private pass(): void {
    if (!this.pending) return this.native.read();
    this.pending = false;
    const { holdsRate, auxiliary } = this.rule;
    const rate = rateAt(this.settings.optimizer, this.steps - 1);
    const auxiliaryRate = rate * (auxiliary?.scale ?? 0);
    this.native.updateAndRead(
      holdsRate ? 1 : rate,
      auxiliaryRate,
      auxiliary?.regularization ?? 0,
      ++this.updates,
    );
  }

  /** The first question that has left the finite numbers, or −1. A weight that has spoils every product it is in. */
  private spoiled(rows: number[]): number {
    const { readings, stride } = this.native;
    return this.memories.findIndex(
      (memory, q) =>
        !Number.isFinite(memory) || rows.some((row) => !Number.isFinite(readings[row * stride + q])),
    );
  }

  /** Notes a divergence in the update just made. */
  private settle(): void {
    const updates = this.pending;
    this.pass();
    if (updates && this.spoiled([0, 2]) >= 0) this.failure = this.divergence(this.steps);
  }

  private checkedPass(): void {
    this.settle();
    if (this.failure) throw this.failure;
  }

  private divergence(step: number): DivergenceError {
    return new DivergenceError(`the value of question ${this.spoiled([0, 1, 2])}`, step);
  }

  /** A copy. */
  matrix(plane = WEIGHTS): Float32Array {
    if (this.pending) this.settle();
    const matrix = new Float32Array(this.settings.questions * this.present.length);
    this.native.get(plane, matrix);
    return matrix;
  }

  weights(): Float32Array {
    if (this.pending) this.checkedPass();
    return this.matrix();
  }

  /** Must follow `matrix()`, so that no update is pending. */
  setWeights(weights: Float32Array): void {
    this.native.set(WEIGHTS, weights);
  }

  snapshot(): Tensors {
    if (this.pending) this.checkedPass();
    const shape = [this.settings.questions, this.present.length];
    const names = planeNames(Boolean(this.rule.auxiliary), this.settings.optimizer);
    return {
      ...Object.fromEntries(names.map((name, plane) => [name, { shape, data: this.matrix(plane) }])),
      observation: vector(this.present),
      'rule.carries': vector(this.carries),
      'rule.memories': vector(this.memories),
      'rule.updates': vector(Float64Array.of(this.updates)),
    };
  }

  restore(tensors: Tensors, steps: number): void {
    const { questions, optimizer } = this.settings;
    const features = this.present.length;
    planeNames(Boolean(this.rule.auxiliary), optimizer).forEach((name, plane) =>
      this.native.set(plane, take(tensors, name, Float32Array, questions * features)),
    );
    this.present.set(take(tensors, 'observation', Float32Array, features));
    this.carries.set(take(tensors, 'rule.carries', Float64Array, questions));
    this.memories.set(take(tensors, 'rule.memories', Float64Array, questions));
    [this.updates] = take(tensors, 'rule.updates', Float64Array, 1);
    this.steps = steps;
  }

  dispose(): void {
    this.native.dispose();
  }
}
