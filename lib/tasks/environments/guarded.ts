import { InputError, messageOf, mismatch } from '../../core/errors.js';
import type { Action, Environment, Spaces, StepResult } from './environment.js';
import { checkResult, copyObservation, lengthOf, shapeOf, spacesOf } from './spaces.js';

/** An environment whose `reset` and `step` may return promises, as a remote simulator's do. */
export interface AsyncEnvironment extends Spaces {
  reset(seed: number): ReturnType<Environment['reset']> | Promise<ReturnType<Environment['reset']>>;
  step(action: Action): StepResult | Promise<StepResult>;
  dispose?(): void;
}

/** @internal Turns whatever an environment throws or returns wrongly into an InputError that says when. */
export class GuardedEnvironment {
  readonly spaces: Spaces;
  /** The latest observation. */
  readonly observation: Float32Array;
  private readonly shape: readonly number[];

  constructor(private readonly environment: AsyncEnvironment) {
    this.spaces = spacesOf('The environment', environment);
    for (const name of ['reset', 'step'] as const) {
      if (typeof environment[name] !== 'function') {
        throw new InputError(mismatch(`The environment's "${name}"`, 'a function', environment[name]));
      }
    }
    this.shape = shapeOf(this.spaces);
    this.observation = new Float32Array(lengthOf(this.shape));
  }

  /** `when` completes "The environment failed …". */
  async reset(seed: number, when: () => string): Promise<void> {
    try {
      copyObservation('observation', await this.environment.reset(seed), this.shape, this.observation);
    } catch (cause) {
      throw failure(`${when()}, in reset(${seed})`, cause);
    }
  }

  async step(action: number | Float32Array, when: () => string): Promise<StepResult> {
    try {
      const result = await this.environment.step(typeof action === 'number' ? action : action.slice());
      return checkResult('the result of step(action)', result, this.shape, this.observation);
    } catch (cause) {
      throw failure(when(), cause);
    }
  }
}

function failure(when: string, cause: unknown): InputError {
  return new InputError(`The environment failed ${when}: ${messageOf(cause)}`, { cause });
}
