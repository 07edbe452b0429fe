import { DivergenceError, StateError } from '../../core/errors.js';
import { allFinite, checkOutput, copyVector, type Vector } from '../../core/vectors.js';
import { take, vector, writeCheckpoint } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import type { Assembly } from './assembly.js';
import type { Checked, PredictorOptions } from './config.js';
import type { Head } from './head.js';
import { TransitionReader, type GvfTransition } from './transition.js';

/** What a GVF network and its baseline share: a recurrent state, answers to questions, and a readout. */
export abstract class RecurrentPredictor {
  private assembly: Assembly | undefined;
  private readonly kind: string;
  private readonly config: Checked<PredictorOptions>;
  private readonly reader: TransitionReader;
  private readonly target: Float32Array;
  /** The observation and the one-hot action, where the actions share their weights. */
  private readonly joined: Float32Array | undefined;
  private steps = 0;
  private failure: DivergenceError | undefined;

  /** @internal */
  protected constructor(kind: string, config: Checked<PredictorOptions>, assembly: Assembly) {
    this.kind = kind;
    this.config = config;
    this.assembly = assembly;
    this.reader = new TransitionReader(config);
    this.target = new Float32Array(config.readout?.outputs ?? config.readout?.questions?.length ?? 0);
    if (config.actionEncoding === 'oneHot') this.joined = new Float32Array(config.inputs + config.actions);
  }

  /** Begins an episode, with state and traces cleared. Returns the answers to the questions, in `output` if given. */
  start(observation: Vector, output?: Float32Array): Float32Array {
    const { rnn, rule } = this.sound();
    if (output !== undefined) checkOutput('output', output, this.config.questions.length);
    this.reader.see('start(observation)', observation);
    rnn.reset();
    rule.interrupt?.();
    this.advance(undefined);
    return this.handOver(rule.predictions(), output);
  }

  /** Advances the state, learns from the transition, and returns the new answers to the questions. */
  step(transition: GvfTransition, output?: Float32Array): Float32Array {
    const answers = this.move(transition, output, true);
    const { rnn, rule, readout, descent } = this.sound();
    const { reader } = this;
    rule.learn(reader, reader.given, descent.gradient);
    if (readout && readout.questions.count > 0) readout.learnQuestions(reader, descent.gradient);
    if (descent.count()) rnn.stale = true;
    this.checkWeights();
    return answers;
  }

  /** `step` without learning. It cuts the traces. */
  observe(transition: GvfTransition, output?: Float32Array): Float32Array {
    const answers = this.move(transition, output, false);
    this.sound().rule.interrupt?.();
    return answers;
  }

  /** The readout's outputs for the present state. It changes nothing. */
  predict(output?: Float32Array): Float32Array {
    const readout = this.readout('predict');
    if (output !== undefined) checkOutput('output', output, this.target.length);
    return this.handOver(readout.outputs(), output);
  }

  /**
   * Fits the readout at the state of `horizon` steps ago to `target`, and returns ½‖outputs − target‖².
   * While the episode is younger than that, it does nothing and returns undefined.
   */
  learn(target: Vector): number | undefined {
    const readout = this.readout('learn');
    if (readout.questions.count > 0)
      throw new StateError('learn() needs a readout with "outputs"; step() trains one of "questions".');
    copyVector('learn(target)', target, this.target.length, this.target);
    const { rnn, descent } = this.sound();
    const age = this.config.readout?.horizon ?? 0;
    if (age >= rnn.length) return undefined;
    const loss = readout.learnTarget(this.target, age, descent.gradient);
    if (!Number.isFinite(loss)) this.diverge('the loss');
    this.checkWeights();
    return loss;
  }

  /** Copies of the weights, row-major. Those of the recurrence have the action as their first axis. */
  parameters(): Record<string, Float32Array> {
    const assembly = this.alive();
    return assembly.names.split(assembly.pack());
  }

  /** Sets those that are given. If any is refused, none is changed. */
  setParameters(parameters: Record<string, Vector>): void {
    const assembly = this.sound();
    assembly.unpack(assembly.names.merge(parameters, assembly.pack()));
  }

  /** Writes one safetensors file, atomically, from which a run resumes exactly. */
  async save(path: string): Promise<void> {
    const tensors = {
      ...this.sound().snapshot(),
      observation: vector(this.reader.after),
      steps: vector(Float64Array.of(this.steps)),
    };
    // A sum of gradients can overflow before it is applied, and such a file would not load.
    if (!Object.values(tensors).every(({ data }) => data.every(Number.isFinite))) this.diverge('a gradient');
    await writeCheckpoint(path, this.kind, { content: { config: this.config }, tensors });
  }

  dispose(): void {
    this.assembly?.dispose();
    this.assembly = undefined;
  }

  /** @internal */
  protected restore(tensors: Tensors): this {
    this.alive().restore(tensors);
    this.reader.after.set(take(tensors, 'observation', Float32Array, this.config.inputs));
    [this.steps] = take(tensors, 'steps', Float64Array, 1);
    return this;
  }

  private move(transition: GvfTransition, output: Float32Array | undefined, learning: boolean): Float32Array {
    const { rule } = this.started(learning ? 'step' : 'observe');
    if (output !== undefined) checkOutput('output', output, this.config.questions.length);
    this.reader.read(transition, learning);
    this.steps++;
    this.advance(this.reader.action);
    return this.handOver(rule.predictions(), output);
  }

  /** An episode's first step has no action: it takes the weights of action 0, or a one-hot vector of zeros. */
  private advance(action: number | undefined): void {
    const { rnn } = this.alive();
    const { joined, reader } = this;
    if (!joined) return rnn.advance(reader.after, action ?? 0);
    joined.fill(0).set(reader.after);
    if (action !== undefined) joined[this.config.inputs + action] = 1;
    rnn.advance(joined, 0);
  }

  private handOver(values: Float32Array, output: Float32Array | undefined): Float32Array {
    if (!allFinite(values)) this.diverge('a prediction');
    if (output === undefined) return values.slice();
    output.set(values);
    return output;
  }

  private checkWeights(): void {
    if (!this.alive().finite) this.diverge('a weight');
  }

  private diverge(what: string): never {
    throw (this.failure = new DivergenceError(what, Math.max(1, this.steps)));
  }

  private alive(): Assembly {
    if (!this.assembly) throw new StateError(`This ${this.kind} was disposed.`);
    return this.assembly;
  }

  private sound(): Assembly {
    const assembly = this.alive();
    if (this.failure) throw this.failure;
    return assembly;
  }

  private started(method: string): Assembly {
    const assembly = this.sound();
    if (assembly.rnn.length === 0) throw new StateError(`Call start(observation) before ${method}().`);
    return assembly;
  }

  private readout(method: string): Head {
    const { readout } = this.started(method);
    if (!readout)
      throw new StateError(
        `${method}() needs the option "readout", which this ${this.kind} was built without.`,
      );
    return readout;
  }
}
