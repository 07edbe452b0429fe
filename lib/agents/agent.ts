import * as v from 'valibot';
import { DivergenceError, StateError } from '../core/errors.js';
import { checkFits, checkStored } from '../core/memory.js';
import { options, parse, seed, whole } from '../core/options.js';
import { Random } from '../core/random.js';
import {
  nest,
  randomTensor,
  readCheckpoint,
  restoreRandom,
  type Snapshot,
  take,
  unnest,
  vector,
  writeCheckpoint,
} from '../io/checkpoint.js';
import type { Spaces, StepResult } from '../tasks/environments/environment.js';
import {
  actionLength,
  checkAction,
  checkResult,
  copyObservation,
  isDiscrete,
  lengthOf,
  shapeOf,
  spacesOf,
} from '../tasks/environments/spaces.js';
import type { Vector } from '../core/vectors.js';
import { History } from './history.js';
import type { Choice, Method } from './method.js';
import { createMethod, methodSchema, settleMethod } from './registry.js';

/** Plain data from a factory such as `qrc()` or `ppo()`. */
export interface MethodConfig {
  kind: string;
}

export interface AgentOptions {
  method: MethodConfig;
  /** The environment, or just its spaces. */
  environment: Spaces;
  /** 0 if left out. */
  seed?: number;
}

/** An agent's best behaviour: it does not explore or learn, and using it changes nothing in the agent. */
export interface Policy {
  act(observation: Vector): number | Float32Array;
  /** Starts a new episode. */
  reset(): void;
  dispose(): void;
}

const schema = options({ method: methodSchema, environment: v.unknown(), seed: v.optional(seed, 0) });
const savedSchema = v.object({
  config: v.unknown(),
  steps: whole(0, Number.MAX_SAFE_INTEGER),
  phase: v.picklist(['start', 'acted', 'observed']),
  method: v.optional(v.unknown()),
  history: v.unknown(),
});

/** Learns to act. Call `act`, give the action to the environment, and give what it returns to `observe`. */
export class Agent {
  /** The options, with defaults filled in. */
  readonly config: Readonly<Required<AgentOptions>>;
  /** @internal */
  readonly history = new History();
  private readonly shape: readonly number[];
  private readonly random: Random;
  private readonly observation: Float32Array;
  private readonly staging: Float32Array;
  private method: Method | undefined;
  private action: Choice = 0;
  private phase: 'start' | 'acted' | 'observed' = 'start';
  private observed = 0;

  constructor(settings: AgentOptions) {
    const { method, environment, seed } = parse('new Agent()', schema, settings);
    const spaces = spacesOf('new Agent(), environment', environment);
    this.shape = shapeOf(spaces);
    this.config = { method: settleMethod(method, this.shape), environment: spaces, seed };
    const inputs = lengthOf(this.shape);
    checkStored(inputs);
    checkFits('An observation', 4 * inputs, 'Check "observations".');
    this.random = new Random(seed, 'agent');
    const { actions, timeStep } = spaces;
    this.method = createMethod(this.config.method, {
      shape: this.shape,
      inputs,
      actions,
      timeStep,
      seed,
      random: this.random,
    });
    this.observation = new Float32Array(inputs);
    this.staging = new Float32Array(inputs);
  }

  /** The transitions observed so far. */
  get steps(): number {
    return this.observed;
  }

  /** Chooses an action, exploring as the method does: an index, or a vector that the caller owns. */
  act(observation: Vector): number | Float32Array {
    const method = this.live();
    if (this.phase === 'acted') {
      throw new StateError(
        'act(observation): the last action has no result yet. Call observe(result) first.',
      );
    }
    copyObservation('act(observation)', observation, this.shape, this.staging);
    this.observation.set(this.staging);
    this.action = this.bounded(method.act(this.observation, this.phase === 'start'));
    this.phase = 'acted';
    return typeof this.action === 'number' ? this.action : this.action.slice();
  }

  /** Learns from the result of the last action. After `terminated` or `truncated`, `act` starts a new episode. */
  observe(result: StepResult): void {
    const method = this.live();
    if (this.phase !== 'acted')
      throw new StateError('observe(result): no action is waiting. Call act(observation) first.');
    const { reward, terminated, truncated } = checkResult(
      'observe(result)',
      result,
      this.shape,
      this.staging,
    );
    this.phase = terminated || truncated ? 'start' : 'observed';
    method.learn({
      observation: this.observation,
      action: this.action,
      reward,
      next: this.staging,
      terminated,
      truncated: truncated && !terminated,
      step: ++this.observed,
    });
  }

  /** Gives up the open episode, and any action that has no result yet. The next `act` starts a new episode. */
  reset(): void {
    this.live();
    this.phase = 'start';
  }

  /** @internal Whether the next call goes on with an episode. */
  get midEpisode(): boolean {
    return this.phase === 'observed';
  }

  /** The policy learned so far. Take a new one after more learning. */
  policy(): Policy {
    const actor = this.live().actor();
    let first = true;
    let disposed = false;
    return {
      act: (observation) => {
        this.live();
        if (disposed) throw new StateError('This policy has been disposed.');
        copyObservation('act(observation)', observation, this.shape, this.staging);
        const action = this.bounded(actor.act(this.staging, first));
        first = false;
        return action;
      },
      reset() {
        first = true;
      },
      dispose() {
        if (!disposed) actor.dispose?.();
        disposed = true;
      },
    };
  }

  /** Copies of the weights, by name. */
  parameters(): Record<string, Float32Array> {
    return this.live().parameters();
  }

  /** Writes everything needed to go on exactly from here, atomically. */
  async save(path: string): Promise<void> {
    await writeCheckpoint(path, 'Agent', this.snapshot());
  }

  /** Opens a file written by `save` or by `tracegrad train --save`. */
  static load(path: string): Promise<Agent> {
    return readCheckpoint(path, 'Agent', (snapshot) => Agent.restore(snapshot));
  }

  dispose(): void {
    this.method?.dispose?.();
    this.method = undefined;
  }

  /** @internal */
  snapshot(): Snapshot {
    const { content, tensors } = this.live().snapshot();
    const history = this.history.snapshot();
    const action = new Float32Array(actionLength(this.config.environment.actions));
    action.set(typeof this.action === 'number' ? [this.action] : this.action);
    return {
      content: {
        config: this.config,
        steps: this.observed,
        phase: this.phase,
        method: content,
        history: history.content,
      },
      tensors: {
        ...nest('method', tensors),
        ...nest('history', history.tensors),
        observation: vector(this.observation),
        action: vector(action),
        ...randomTensor(this.random),
      },
    };
  }

  /** @internal */
  static restore({ content, tensors }: Snapshot): Agent {
    const saved = parse('the saved agent', savedSchema, content);
    const agent = new Agent(saved.config as AgentOptions);
    try {
      const { actions } = agent.config.environment;
      const action = take(tensors, 'action', Float32Array, actionLength(actions));
      agent.action = checkAction('the saved action', isDiscrete(actions) ? action[0] : action, actions);
      agent.observation.set(take(tensors, 'observation', Float32Array, agent.observation.length));
      agent.live().restore({ content: saved.method, tensors: unnest('method', tensors) });
      agent.history.restore({ content: saved.history, tensors: unnest('history', tensors) });
      restoreRandom(agent.random, tensors);
      agent.observed = saved.steps;
      agent.phase = saved.phase;
      return agent;
    } catch (error) {
      agent.dispose();
      throw error;
    }
  }

  private live(): Method {
    if (this.method === undefined) throw new StateError('This agent has been disposed.');
    return this.method;
  }

  private bounded(choice: Choice): Choice {
    if (typeof choice === 'number' ? !(choice >= 0) : !choice.every(Number.isFinite)) {
      throw new DivergenceError('the action', this.observed + 1);
    }
    return checkAction('the chosen action', choice, this.config.environment.actions);
  }
}
