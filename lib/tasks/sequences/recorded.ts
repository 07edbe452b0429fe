/** A stream from a user's file: JSON Lines, each `{ "x": …, "y": … }`. */
import { InputError, mismatch } from '../../core/errors.js';
import { checkIndex, copyVector } from '../../core/vectors.js';
import { readLines } from '../../io/table/lines.js';
import { classes, type SequenceTask } from './sequence.js';

/** A whole number is a symbol or a class, and a list is a vector. */
type Value = number | number[];

/** A stream in the form that `Learner.run` takes, with the shapes that a model needs for it. */
export interface RecordedStream extends Pick<SequenceTask, 'input' | 'readout'> {
  inputs: Value[];
  targets: (Value | null)[];
}

const MOST_SYMBOLS = 2 ** 20;

/** `value` if it is of the same kind and length as `first`. */
function checked(where: string, value: unknown, first: unknown = value): Value {
  if (typeof first === 'number') {
    if (typeof value === 'number' && !(Number.isInteger(value) && value >= 0))
      throw new InputError(
        `${where}: a bare number is a symbol or a class, and ${value} is neither. Write [${value}].`,
      );
    return checkIndex(where, value, MOST_SYMBOLS, 'a whole number');
  }
  if (!Array.isArray(first) || first.length === 0)
    throw new InputError(mismatch(where, 'a list of numbers, or a whole number', value));
  copyVector(where, value, first.length, new Float32Array(first.length));
  return value as number[];
}

function stepOf(where: string, line: string): { x: unknown; y?: unknown } {
  try {
    const step: unknown = JSON.parse(line);
    if (typeof step === 'object' && step !== null && 'x' in step) return step;
  } catch {
    // Refused below, like any other line that is not a step.
  }
  throw new InputError(mismatch(where, 'a JSON object such as {"x": [0.5, 1], "y": [2]}', line));
}

/** Reads up to `limit` steps. A step without `y` has no target. */
export async function readSteps(
  name: string,
  source: AsyncIterable<Buffer>,
  limit: number,
): Promise<RecordedStream> {
  const inputs: Value[] = [];
  const targets: (Value | null)[] = [];
  let firstTarget: Value | undefined;
  let number = 0;
  for await (const lines of readLines(name, source, { gzip: false, encoding: 'UTF-8' })) {
    for (const line of lines) {
      const where = `${name}, line ${++number}`;
      if (line.trim() === '' || inputs.length === limit) continue;
      const { x, y = null } = stepOf(where, line.trim());
      inputs.push(checked(`${where}: x`, x, inputs[0]));
      const target = y === null ? null : checked(`${where}: y`, y, firstTarget);
      targets.push(target);
      firstTarget ??= target ?? undefined;
    }
    if (inputs.length === limit) break;
  }
  if (firstTarget === undefined)
    throw new InputError(`${name} has no step with a "y" in the ${inputs.length} that were read.`);
  const range = (values: (Value | null)[]): number =>
    1 + values.reduce<number>((a, b) => Math.max(a, Number(b)), 1);
  return {
    inputs,
    targets,
    input: Array.isArray(inputs[0]) ? { inputs: inputs[0].length } : { inputs: range(inputs), symbols: true },
    readout: Array.isArray(firstTarget) ? { outputs: firstTarget.length } : classes(range(targets)),
  };
}
