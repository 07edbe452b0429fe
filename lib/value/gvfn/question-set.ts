/** What one transition means for each question: its discount, its importance ratio and its TD error. */
import { termsOf, type GvfEvent, type GvfQuestion } from './questions.js';

/** A checked transition. */
export interface Experience {
  before: Float32Array;
  action: number;
  /** Of the action under the behaviour. */
  probability: number;
  after: Float32Array;
}

/** Numbers for each question, from the caller. */
export type Overrides = Record<'cumulants' | 'discounts' | 'ratios', Float32Array | undefined>;

// −1 stands for an index that was left out, so that the objects of a step's loops all have one shape.
const NONE = -1;

function compile(event: GvfEvent | undefined): Required<GvfEvent> | undefined {
  return event && { before: event.before ?? NONE, action: event.action ?? NONE, after: event.after ?? NONE };
}

function happened({ before, action, after }: Required<GvfEvent>, experience: Experience): boolean {
  return (
    (before === NONE || experience.before[before] !== 0) &&
    (action === NONE || experience.action === action) &&
    (after === NONE || experience.after[after] !== 0)
  );
}

interface Term {
  question: number;
  input: number;
  prediction: number;
  weight: number;
  when: Required<GvfEvent> | undefined;
}

export class QuestionSet {
  readonly count: number;
  /** γ, ρ and δ of the transition last assessed. */
  readonly discounts: Float64Array;
  readonly ratios: Float64Array;
  readonly errors: Float64Array;
  private readonly usualDiscounts: Float64Array;
  private readonly terms: Term[];
  private readonly endings: { question: number; until: Required<GvfEvent> }[];
  private readonly policies: { question: number; policy: number | number[] }[];

  constructor(questions: readonly GvfQuestion[]) {
    this.count = questions.length;
    this.discounts = new Float64Array(this.count);
    this.ratios = new Float64Array(this.count);
    this.errors = new Float64Array(this.count);
    this.usualDiscounts = Float64Array.from(questions, ({ discount }) => discount);
    this.terms = questions.flatMap((asked, question) =>
      termsOf(asked).map(({ input = NONE, prediction = NONE, weight = 1, when }) => ({
        question,
        input,
        prediction,
        weight,
        when: compile(when),
      })),
    );
    this.endings = questions.flatMap((asked, question) => {
      const until = compile(asked.until);
      return until ? { question, until } : [];
    });
    this.policies = questions.flatMap(({ policy }, question) =>
      policy === undefined ? [] : { question, policy },
    );
  }

  /** δⱼ = Cⱼ + γⱼ·nextⱼ − previousⱼ, where the cumulant Cⱼ may read `next`. */
  assess(experience: Experience, previous: Float32Array, next: Float32Array, given?: Overrides): void {
    const { discounts, ratios, errors } = this;
    discounts.set(given?.discounts ?? this.usualDiscounts);
    for (const { question, until } of this.endings) if (happened(until, experience)) discounts[question] = 0;
    if (given?.ratios) ratios.set(given.ratios);
    else this.findRatios(experience);
    for (let j = 0; j < this.count; j++) errors[j] = discounts[j] * next[j] - previous[j];
    if (given?.cumulants) for (let j = 0; j < this.count; j++) errors[j] += given.cumulants[j];
    for (const { question, input, prediction, weight, when } of this.terms) {
      if (when && !happened(when, experience)) continue;
      errors[question] +=
        weight * (input !== NONE ? experience.after[input] : prediction !== NONE ? next[prediction] : 1);
    }
  }

  /** −ρδ: the gradient of the squared errors by the previous predictions, with the targets held. */
  semiGradient(into: Float32Array): void {
    const { ratios, errors } = this;
    for (let j = 0; j < this.count; j++) into[j] = -ratios[j] * errors[j];
  }

  /** The gradient of Σⱼ factorsⱼ·ρⱼ·δⱼ by the next predictions. */
  targetGradient(experience: Experience, factors: Float32Array, into: Float32Array): void {
    const { ratios, discounts } = this;
    for (let j = 0; j < this.count; j++) into[j] = factors[j] * ratios[j] * discounts[j];
    for (const { question, prediction, weight, when } of this.terms) {
      if (prediction === NONE || (when && !happened(when, experience))) continue;
      into[prediction] += factors[question] * ratios[question] * weight;
    }
  }

  private findRatios({ action, probability }: Experience): void {
    this.ratios.fill(1);
    for (const { question, policy } of this.policies) {
      this.ratios[question] =
        (typeof policy === 'number' ? Number(policy === action) : policy[action]) / probability;
    }
  }
}
