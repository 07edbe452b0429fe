/**
 * Recurrent GTD (Schlegel et al. 2018, eq. 22). With φⱼ = ∇sⱼ, φ′ⱼ = ∇s′ⱼ and kⱼ = ρⱼδⱼ − φⱼ·w:
 *
 *   Δθ = Σⱼ ρⱼδⱼφⱼ − Σⱼ ρⱼ(φⱼ·w)(γⱼφ′ⱼ + Σᵢ c(j,i)φ′ᵢ) − ψ,   ψ = Σⱼ kⱼ∇²sⱼ·w,   Δw = β Σⱼ kⱼφⱼ.
 *
 * Each sum over questions is the derivative of one weighted sum of predictions, so it takes one pass in all.
 */
import type { Tensors } from '../../io/safetensors.js';
import { blend, packed, unpackTensor, zeros } from '../../models/weights.js';
import type { ActionRnn } from './action-rnn.js';
import type { Experience, Overrides, QuestionSet } from './question-set.js';
import { RecurrentTd } from './recurrent-td.js';

export class RecurrentGtd extends RecurrentTd {
  private readonly secondary: Float32Array;
  private readonly change: Float32Array;

  constructor(
    rnn: ActionRnn,
    questions: QuestionSet,
    private readonly secondaryRate: number,
  ) {
    super(rnn, questions);
    this.secondary = zeros(rnn.size);
    this.change = zeros(rnn.size);
  }

  override learn(experience: Experience, given: Overrides, gradient: Float32Array): void {
    const { rnn, questions, secondary, change } = this;
    const { count, ratios, errors } = questions;
    super.learn(experience, given, gradient);

    const expectedErrors = rnn.tangent(1, secondary);
    questions.targetGradient(experience, expectedErrors, rnn.cotangent);
    rnn.backward(0, gradient, rnn.truncation + 1);

    for (let j = 0; j < count; j++) rnn.cotangent[j] = ratios[j] * errors[j] - expectedErrors[j];
    rnn.curvature(1, secondary, change.fill(0), gradient);
    blend(secondary, 1, this.secondaryRate, change);
  }

  snapshot(): Tensors {
    return { secondary: packed(this.rnn, this.secondary) };
  }

  restore(tensors: Tensors): void {
    unpackTensor(this.rnn, tensors, 'secondary', this.secondary);
  }
}
