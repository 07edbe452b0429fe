/** Cells, rules and optimizers written as short text, for command lines and tables: `snap:2`, `tbptt:8:sliding`. */
import { ConfigError, mismatch } from '../core/errors.js';
import { lookUp, tagged } from '../core/options.js';
import { type CreditConfig, creditKinds } from '../credit/index.js';
import { type CellConfig, cellKinds } from '../models/cells/index.js';
import {
  adam,
  obgd,
  type OptimizerConfig,
  type OptimizerOptions,
  rmsprop,
  sgd,
} from '../models/optimizers.js';

/** The option of each rule that a bare number sets. */
const MAIN_OPTION: Partial<Record<CreditConfig['kind'], string>> = {
  snap: 'n',
  tbptt: 'window',
  artbp: 'meanLength',
  fpp: 'window',
  uoro: 'memory',
};

function valueOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Splits `kind:value:key=value:flag`. The kind may also be spelt with hyphens, as in `master-user`. */
function split(text: string): { kind: string; settings(main?: string): Record<string, unknown> } {
  // A colon inside braces belongs to a JSON value, such as a schedule.
  const [name, ...parts] = text.trim().split(/:(?![^{]*\})/);
  const entry = (part: string, main?: string): [string, unknown] => {
    const equals = part.indexOf('=');
    if (equals >= 0) return [part.slice(0, equals), valueOf(part.slice(equals + 1))];
    if (/^[a-z]/i.test(part)) return [part, true];
    if (main === undefined) throw new ConfigError(mismatch(text, 'options written as key=value', part));
    return [main, valueOf(part)];
  };
  return {
    kind: name.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase()),
    settings: (main) => Object.fromEntries(parts.map((part) => entry(part, main))),
  };
}

/** `rtrl`, `snap:2`, `uoro:rank=4`, `tbptt:8:sliding`. */
export function ruleNamed(text: string): CreditConfig {
  const { kind, settings } = split(text);
  const { schema } = lookUp('credit rule', creditKinds, kind);
  const given = settings(MAIN_OPTION[kind as CreditConfig['kind']]);
  return tagged(kind, schema, kind === 'snap' ? { n: 1, ...given } : given) as CreditConfig;
}

/** The inverse of `ruleNamed`, without the options that are at their defaults. */
export function nameOfRule(rule: CreditConfig): string {
  const main = MAIN_OPTION[rule.kind];
  const values: Record<string, unknown> = { ...rule };
  const short = main === undefined || (rule.kind === 'uoro' && rule.memory === 1);
  const stem = short ? rule.kind : `${rule.kind}:${values[main]}`;
  const defaults: Record<string, unknown> = { ...ruleNamed(stem) };
  const changed = Object.entries(values).filter(([key, value]) => value !== defaults[key]);
  return [stem, ...changed.map(([key, value]) => (value === true ? key : `${key}=${value}`))].join(':');
}

/** `gru`, `lstm:chrono=100`, `columnar:layers=[8,8]`. `hidden` counts a columnar cell's columns. */
export function cellNamed(
  text: string,
  { hidden, ...shape }: { inputs: number; symbols?: boolean; hidden: number; sparsity?: number },
): CellConfig {
  const { kind, settings } = split(text);
  const { schema } = lookUp('cell', cellKinds, kind);
  const size = kind === 'columnar' ? { columns: hidden, layers: [8] } : { hidden };
  return tagged(kind, schema, { ...size, ...settings(), ...shape }) as CellConfig;
}

/** `adam`, `sgd:clip=1`. */
export function optimizerNamed(text: string, defaults: OptimizerOptions): OptimizerConfig {
  const { kind, settings } = split(text);
  return lookUp('optimizer', { adam, obgd, rmsprop, sgd }, kind)({ ...defaults, ...settings('rate') });
}
