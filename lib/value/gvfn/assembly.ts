/** The parts of a GVF network or of its baseline, and their stored form. */
import { Random } from '../../core/random.js';
import { nest, unnest } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import { NamedParameters } from '../../models/named-parameters.js';
import { ActionRnn } from './action-rnn.js';
import type { AuxiliaryRnnOptions, Checked, GvfNetworkOptions, PredictorOptions } from './config.js';
import { Descent } from './descent.js';
import { Head } from './head.js';
import { QuestionSet } from './question-set.js';
import { RecurrentGtd } from './recurrent-gtd.js';
import { RecurrentTd, RecurrentTdLambda } from './recurrent-td.js';
import type { StateRule } from './state-rule.js';

function recurrence(config: Checked<PredictorOptions>, units: number, truncation: number): ActionRnn {
  const { inputs, actions, actionEncoding, activation, readout, initialScale, seed } = config;
  const shape = actionEncoding === 'oneHot' ? { inputs: inputs + actions, actions: 1 } : { inputs, actions };
  return new ActionRnn({
    ...shape,
    units,
    activation,
    truncation,
    oldest: Math.max(1, readout?.horizon ?? 0),
    initialScale,
    seed,
  });
}

function readoutOf(rnn: ActionRnn, config: Checked<PredictorOptions>, influence: number): Head | undefined {
  if (!config.readout) return undefined;
  const {
    questions = [],
    outputs = questions.length,
    hidden = [],
    optimizer = config.optimizer,
  } = config.readout;
  return new Head(rnn, { ...config, outputs, questions, hidden, optimizer, influence });
}

export class Assembly {
  readonly descent: Descent;
  readonly names: NamedParameters;
  /** Everything with weights, by the prefix of their names. */
  private readonly trained: [prefix: string, descent: Descent][];

  private constructor(
    config: Checked<PredictorOptions>,
    readonly rnn: ActionRnn,
    readonly rule: StateRule,
    readonly readout?: Head,
    auxiliary?: Head,
  ) {
    this.descent = new Descent(rnn, config.optimizer, config.updateEvery);
    this.trained = [['', this.descent]];
    if (readout) this.trained.push(['readout.', readout.descent]);
    if (auxiliary) this.trained.push(['auxiliary.', auxiliary.descent]);
    this.names = new NamedParameters(
      this.trained.flatMap(([prefix, { model }]) =>
        Object.entries(model.snapshot()).map(([name, { shape }]): [string, number[]] => [
          prefix + name,
          shape,
        ]),
      ),
    );
  }

  /** Each unit answers a question, and the readout does not change the state. */
  static gvfNetwork(config: Checked<GvfNetworkOptions>): Assembly {
    const { rule } = config;
    const questions = new QuestionSet(config.questions);
    const rnn = recurrence(config, questions.count, rule.truncation);
    const stateRule =
      rule.kind === 'recurrentGtd'
        ? new RecurrentGtd(rnn, questions, rule.secondaryRate)
        : rule.lambda > 0
          ? new RecurrentTdLambda(rnn, questions, rule.lambda)
          : new RecurrentTd(rnn, questions);
    return new Assembly(config, rnn, stateRule, readoutOf(rnn, config, 0));
  }

  /** The units are free. A linear head answers the questions, and both heads train the state. */
  static auxiliaryRnn(config: Checked<AuxiliaryRnnOptions>): Assembly {
    const rnn = recurrence(config, config.hidden, config.truncation);
    const outputs = config.questions.length;
    const seed = new Random(config.seed, 'auxiliary').bits();
    const head =
      outputs > 0
        ? new Head(rnn, { ...config, outputs, hidden: [], influence: config.auxiliaryWeight, seed })
        : undefined;
    const none = new Float32Array(0);
    const rule: StateRule = {
      predictions: () => head?.outputs() ?? none,
      learn: (experience, given, gradient) => head?.learnQuestions(experience, gradient, given),
    };
    return new Assembly(config, rnn, rule, readoutOf(rnn, config, 1), head);
  }

  /** Whether every update has left the weights finite. */
  get finite(): boolean {
    for (const [, descent] of this.trained) if (!descent.finite) return false;
    return true;
  }

  /** All the weights, in the order of `names`. */
  pack(): Float32Array {
    const flat = new Float32Array(this.names.count);
    let at = 0;
    for (const [, { model }] of this.trained) {
      flat.set(model.pack(model.weights), at);
      at += model.parameterCount;
    }
    return flat;
  }

  unpack(flat: Float32Array): void {
    let at = 0;
    for (const [, { model }] of this.trained)
      model.unpack(flat.subarray(at, (at += model.parameterCount)), model.weights);
    this.rnn.stale = true;
  }

  snapshot(): Tensors {
    const tensors = {
      ...this.names.tensors(this.pack()),
      ...nest('history', this.rnn.history()),
      ...nest('rule', this.rule.snapshot?.() ?? {}),
    };
    for (const [prefix, descent] of this.trained)
      Object.assign(tensors, nest(`${prefix}update`, descent.snapshot()));
    return tensors;
  }

  restore(tensors: Tensors): void {
    this.unpack(this.names.join(tensors));
    this.rnn.restoreHistory(unnest('history', tensors));
    this.rule.restore?.(unnest('rule', tensors));
    for (const [prefix, descent] of this.trained) descent.restore(unnest(`${prefix}update`, tensors));
  }

  dispose(): void {
    for (const [, descent] of this.trained) descent.dispose();
  }
}
