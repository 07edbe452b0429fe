/** Recurrent TD and TD(λ) (Schlegel et al. 2018, eqs. 17 and 23), with importance ratios. */
import { take, vector } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import { packed, unpackTensor, zeros } from '../../models/weights.js';
import type { ActionRnn } from './action-rnn.js';
import type { Experience, Overrides, QuestionSet } from './question-set.js';
import type { StateRule } from './state-rule.js';

/** Δθ = Σⱼ ρⱼδⱼ∇sⱼ */
export class RecurrentTd implements StateRule {
  constructor(
    protected readonly rnn: ActionRnn,
    protected readonly questions: QuestionSet,
  ) {}

  predictions(): Float32Array {
    return this.rnn.state(0);
  }

  learn(experience: Experience, given: Overrides, gradient: Float32Array): void {
    const { rnn, questions } = this;
    questions.assess(experience, rnn.state(1), rnn.state(0), given);
    questions.semiGradient(rnn.cotangent);
    rnn.backward(1, gradient);
  }
}

/** Over one step, each question has weights of its own: eⱼ ← ρⱼ(γⱼλ·eⱼ + ∇sⱼ), and Δθⱼ = δⱼeⱼ. */
export class RecurrentTdLambda extends RecurrentTd {
  private readonly trace: Float32Array;
  /** γλ of the transition before. */
  private readonly decays: Float32Array;

  constructor(
    rnn: ActionRnn,
    questions: QuestionSet,
    private readonly lambda: number,
  ) {
    super(rnn, questions);
    this.trace = zeros(rnn.size);
    this.decays = new Float32Array(questions.count);
  }

  override learn(experience: Experience, given: Overrides, gradient: Float32Array): void {
    const { rnn, questions, trace, decays } = this;
    const { count, ratios, discounts, errors } = questions;
    const { cotangent } = rnn;
    questions.assess(experience, rnn.state(1), rnn.state(0), given);
    for (let j = 0; j < count; j++) cotangent[j] = ratios[j] * decays[j];
    rnn.scaleUnits(trace, trace);
    cotangent.set(ratios);
    rnn.backward(1, trace);
    for (let j = 0; j < count; j++) {
      cotangent[j] = -errors[j];
      decays[j] = discounts[j] * this.lambda;
    }
    rnn.scaleUnits(trace, gradient, true);
  }

  interrupt(): void {
    this.decays.fill(0);
  }

  snapshot(): Tensors {
    return { trace: packed(this.rnn, this.trace), decays: vector(this.decays) };
  }

  restore(tensors: Tensors): void {
    unpackTensor(this.rnn, tensors, 'trace', this.trace);
    this.decays.set(take(tensors, 'decays', Float32Array, this.decays.length));
  }
}
