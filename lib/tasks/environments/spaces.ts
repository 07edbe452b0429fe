/** Checks on spaces, and on the observations, actions and results that must fit them. */
import * as v from 'valibot';
import { clamp } from '../../core/numbers.js';
import { InputError, mismatch } from '../../core/errors.js';
import { numberWhere, options, parse, positive, whole } from '../../core/options.js';
import { checkIndex, checkLength, copyVector, isFloat32, isList } from '../../core/vectors.js';
import type { ActionSpace, DiscreteActions, Spaces, StepResult } from './environment.js';

const bounds = v.pipe(
  v.custom<ArrayLike<unknown>>((list) => isList(list) && list.length > 0, 'a list of at least one number'),
  v.transform((list) => Array.from(list)),
  v.array(numberWhere('a finite number', isFloat32)),
);
const discrete = options({ count: whole(1) });
const continuous = v.pipe(
  options({ low: bounds, high: bounds }),
  v.check(
    ({ low, high }) => low.length === high.length && low.every((bound, i) => bound < high[i]),
    '"low" and "high" of one length, with each low below its high',
  ),
);
const shape = v.pipe(v.array(whole(1)), v.minLength(1, 'a length or a shape'));
const schema = v.object({
  observations: v.lazy((input) => (Array.isArray(input) ? shape : whole(1))),
  actions: v.lazy((input) => {
    if (typeof input !== 'object' || input === null) return v.never('{ count } or { low, high }');
    return 'low' in input || 'high' in input ? continuous : discrete;
  }),
  timeStep: v.optional(positive),
});

/** A checked copy of just the spaces of `environment`. */
export function spacesOf(where: string, environment: unknown): Spaces {
  if (typeof environment !== 'object' || environment === null) {
    throw new InputError(mismatch(where, 'an object with "observations" and "actions"', environment));
  }
  const { observations, actions, timeStep } = environment as Spaces;
  return parse(where, schema, { observations, actions, ...(timeStep !== undefined && { timeStep }) });
}

export function shapeOf({ observations }: Spaces): readonly number[] {
  return typeof observations === 'number' ? [observations] : observations;
}

export function lengthOf(shape: readonly number[]): number {
  return shape.reduce((length, side) => length * side, 1);
}

export function isDiscrete(actions: ActionSpace): actions is DiscreteActions {
  return 'count' in actions;
}

/** The numbers in one action: 1 for an index. */
export function actionLength(actions: ActionSpace): number {
  return isDiscrete(actions) ? 1 : actions.low.length;
}

/** Copies an observation, flat or nested as `shape` says, to the staging buffer `into`. */
export function copyObservation(
  where: string,
  value: unknown,
  shape: readonly number[],
  into: Float32Array,
  offset = 0,
): void {
  if (shape.length === 1 || !Array.isArray(value) || !isList(value[0])) {
    copyVector(where, value, lengthOf(shape), into, offset);
    return;
  }
  checkLength(where, value, shape[0], 'lists');
  const inner = shape.slice(1);
  for (let i = 0; i < shape[0]; i++) {
    copyObservation(`${where}[${i}]`, value[i], inner, into, offset + i * lengthOf(inner));
  }
}

function checkFlag(where: string, field: string, flag: unknown): boolean {
  if (flag === undefined || typeof flag === 'boolean') return flag === true;
  throw new InputError(mismatch(`${where}: ${field}`, 'true or false', flag));
}

/** Checks what `step` returned. The result holds the staging buffer `into` as its observation. */
export function checkResult(
  where: string,
  result: unknown,
  shape: readonly number[],
  into: Float32Array,
): StepResult {
  if (typeof result !== 'object' || result === null || isList(result)) {
    throw new InputError(mismatch(where, '{ observation, reward, terminated, truncated }', result));
  }
  const { observation, reward, terminated, truncated } = result as Record<string, unknown>;
  copyObservation(`${where}: observation`, observation, shape, into);
  if (!isFloat32(reward))
    throw new InputError(mismatch(`${where}: reward`, 'a finite float32 number', reward));
  // With neither flag, the usual cause is an older interface's `done`, and episodes would never end.
  if (terminated === undefined && truncated === undefined) {
    throw new InputError(mismatch(`${where}: terminated`, 'true or false', terminated));
  }
  return {
    observation: into,
    reward,
    terminated: checkFlag(where, 'terminated', terminated),
    truncated: checkFlag(where, 'truncated', truncated),
  };
}

/** A checked copy of an action. A vector is clipped to its bounds. */
export function checkAction(where: string, action: unknown, actions: ActionSpace): number | Float32Array {
  if (isDiscrete(actions)) return checkIndex(where, action, actions.count, 'an action');
  const vector = new Float32Array(actions.low.length);
  copyVector(where, action, vector.length, vector);
  return vector.map((value, i) => clamp(value, actions.low[i], actions.high[i]));
}
