/** Validation of plain-data configs. Every schema is strict, so that a misspelt key is never ignored. */
import { closest } from 'fastest-levenshtein';
import * as v from 'valibot';
import { ConfigError, mismatch } from './errors.js';

export type NumberSchema = v.GenericSchema<number, number>;

/** A finite number that passes `test`; `expected` completes "expected …". */
export function numberWhere(expected: string, test: (value: number) => boolean): NumberSchema {
  return v.custom<number>((value) => Number.isFinite(value) && test(value as number), expected);
}

export function whole(least: number, most = 2 ** 31 - 1): NumberSchema {
  return numberWhere(
    `a whole number from ${least} to ${most}`,
    (n) => Number.isInteger(n) && n >= least && n <= most,
  );
}

export const finite = numberWhere('a finite number', () => true);
export const positive = numberWhere('a number above 0', (n) => n > 0);
export const nonNegative = numberWhere('a number of at least 0', (n) => n >= 0);
export const fraction = numberWhere('a number from 0 to 1', (n) => n >= 0 && n <= 1);
export const belowOne = numberWhere('a number from 0 up to, but not including, 1', (n) => n >= 0 && n < 1);
export const seed = numberWhere('a whole number', Number.isSafeInteger);

/** What `Random.state` holds. */
export const randomState = v.pipe(v.array(whole(-(2 ** 31))), v.length(4));

function nearest(name: string, valid: string[]): string {
  if (valid.length === 0) return 'It takes none.';
  return `Did you mean "${closest(name.slice(0, 100), valid)}"? Valid: ${valid.join(', ')}.`;
}

/** An object with just these keys. An unknown key is refused with the nearest valid one named. */
export function options<const Entries extends v.ObjectEntries>(
  entries: Entries,
): v.GenericSchema<
  v.InferInput<v.StrictObjectSchema<Entries, undefined>>,
  v.InferOutput<v.StrictObjectSchema<Entries, undefined>>
> {
  const valid = Object.keys(entries).filter((key) => key !== 'kind');
  return v.strictObject(entries, (issue) =>
    issue.expected === 'never' ? nearest(String(issue.input), valid) : 'an object of options',
  );
}

/** One of several schemas, or of entries that hold one, chosen by the `kind` key that the factories write. */
export function byKind<Config>(
  what: string,
  schemas: Record<string, v.GenericSchema | { schema: v.GenericSchema }>,
): v.GenericSchema<Config, Config> {
  const refusal = v.never(
    `${what} made by one of ${Object.keys(schemas)
      .map((kind) => `${kind}()`)
      .join(', ')}`,
  );
  return v.lazy((input) => {
    const kind = (input as { kind?: unknown } | null | undefined)?.kind;
    const entry = typeof kind === 'string' && Object.hasOwn(schemas, kind) ? schemas[kind] : refusal;
    return 'schema' in entry ? entry.schema : entry;
  }) as v.GenericSchema<Config, Config>;
}

function isUnknownKey(issue: v.BaseIssue<unknown>): boolean {
  return issue.type === 'strict_object' && issue.expected === 'never';
}

function explain(where: string, issue: v.BaseIssue<unknown>): string {
  const path = v.getDotPath(issue);
  if (isUnknownKey(issue)) return `${where}: unknown option "${path}". ${issue.message}`;
  if (issue.type === 'strict_object' && issue.path?.at(-1)?.origin === 'key') {
    return `${where}: the option "${path}" is required`;
  }
  // A schema of ours carries the expectation as its message; valibot's own messages begin with "Invalid".
  const expected = issue.message.startsWith('Invalid') ? (issue.expected ?? issue.type) : issue.message;
  return mismatch(path ? `${where}, option "${path}"` : where, expected, issue.input);
}

/** Returns a checked copy of `input` with defaults filled in, or throws a ConfigError that begins with `where`. */
export function parse<Schema extends v.GenericSchema>(
  where: string,
  schema: Schema,
  input: unknown,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, input);
  if (result.success) return result.output;
  // A misspelt key also leaves a required one missing; the misspelling is the useful report.
  throw new ConfigError(explain(where, result.issues.find(isUnknownKey) ?? result.issues[0]));
}

/** The body of a factory such as `gru(options)`: the checked options, tagged with their kind. */
export function tagged<Schema extends v.GenericSchema>(
  kind: string,
  schema: Schema,
  input: unknown = {},
): v.InferOutput<Schema> {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new ConfigError(mismatch(`${kind}()`, 'an object of options', input));
  }
  const given = Object.entries(input).filter(([, value]) => value !== undefined);
  return parse(`${kind}()`, schema, { ...Object.fromEntries(given), kind });
}

/** Looks `name` up in a table, or throws a ConfigError that names the nearest entry. */
export function lookUp<Entry>(what: string, table: Record<string, Entry>, name: string): Entry {
  if (Object.hasOwn(table, name)) return table[name];
  throw new ConfigError(`Unknown ${what} ${JSON.stringify(name)}. ${nearest(name, Object.keys(table))}`);
}
