import { mlpLayers, Network } from '../../models/network.js';
import type { OptimizerConfig } from '../../models/optimizers.js';
import type { ActionRnn } from './action-rnn.js';
import { Descent } from './descent.js';
import { QuestionSet, type Experience, type Overrides } from './question-set.js';
import type { GvfQuestion } from './questions.js';

export interface HeadOptions {
  outputs: number;
  /** What the outputs answer; none if they are fitted to targets. */
  questions: readonly GvfQuestion[];
  hidden: readonly number[];
  optimizer: OptimizerConfig;
  updateEvery: number;
  seed: number;
  /** The factor on the gradient that the head sends into the recurrence; 0 for none. */
  influence: number;
}

/** A feed-forward network over the recurrent state. Its methods add to `gradient`, which is the recurrence's. */
export class Head {
  readonly questions: QuestionSet;
  readonly descent: Descent;
  private readonly network: Network;
  private readonly next: Float32Array;
  private readonly influence: number;

  constructor(
    private readonly rnn: ActionRnn,
    { outputs, questions, hidden, optimizer, updateEvery, seed, influence }: HeadOptions,
  ) {
    const layers = mlpLayers({ hidden, outputs, activation: 'relu' });
    this.network = new Network({ inputs: rnn.cotangent.length, layers, seed });
    this.descent = new Descent(this.network, optimizer, updateEvery);
    this.questions = new QuestionSet(questions);
    this.next = new Float32Array(outputs);
    this.influence = influence;
  }

  /** The outputs for the state of that age, until the next call. */
  outputs(age = 0): Float32Array {
    return this.network.evaluate(this.rnn.state(age));
  }

  /** Semi-gradient TD(0) on the latest transition. */
  learnQuestions(experience: Experience, gradient: Float32Array, given?: Overrides): void {
    this.next.set(this.outputs(0));
    this.questions.assess(experience, this.outputs(1), this.next, given);
    this.questions.semiGradient(this.network.cotangent);
    this.backward(1, gradient);
  }

  /** Descends ½‖outputs − target‖² for the state of that age, and returns it. */
  learnTarget(target: Float32Array, age: number, gradient: Float32Array): number {
    const outputs = this.outputs(age);
    let loss = 0;
    for (let i = 0; i < target.length; i++)
      loss += (this.network.cotangent[i] = outputs[i] - target[i]) ** 2 / 2;
    this.backward(age, gradient);
    return loss;
  }

  private backward(age: number, gradient: Float32Array): void {
    const { network, rnn, descent, influence } = this;
    if (influence === 0) network.backward(descent.gradient, true);
    else {
      const flow = network.backwardToInputs(descent.gradient, true);
      for (let j = 0; j < flow.length; j++) rnn.cotangent[j] = influence * flow[j];
      rnn.backward(age, gradient);
    }
    descent.count();
  }
}
