/** From lines to records of text fields, for separated values and for JSON Lines. */
import Papa from 'papaparse';
import { InputError } from '../../core/errors.js';
import { count } from '../../core/text.js';
import { MAX_COLUMNS } from './limits.js';

/** A character, or `spaces` for runs of blanks, `none` for a single column, `json` for JSON Lines. */
export type Separator = string;

export interface TextRecord {
  /** Where it begins, from 1. */
  line: number;
  text: string;
  /** Trimmed. A comment, or a line of JSON Lines that is no object, has none. */
  fields: string[];
}

/** A quoted field that is not closed within this many lines began with a stray quote. */
const MAX_QUOTED_LINES = 200;

const COMMENT = /^\s*(#(?![A-Z/0]+[!?]|N\/A|NA\b)|\/\/|%(?![,;\t]))/;

function unquote(field: string): string {
  const text = field.trim();
  const mark = text[0];
  const wrapped = (mark === '"' || mark === "'") && text.length > 1 && text.endsWith(mark);
  if (wrapped) return text.slice(1, -1).trim();
  // Spreadsheets write ="007" to keep a cell as text.
  return mark === '=' && /^="[^"]*"$/.test(text) ? text.slice(2, -1) : text;
}

/** The fields of a line, or undefined if it ends inside quotes. */
function splitQuoted(text: string, delimiter: string): string[] | undefined {
  const tight = text.includes(`${delimiter} "`) ? text.replaceAll(`${delimiter} "`, `${delimiter}"`) : text;
  const { data, errors } = Papa.parse<string[]>(tight, {
    delimiter,
    newline: '\r',
  });
  if (errors.length === 0) return data[0].map(unquote);
  return errors.some(({ code }) => code === 'InvalidQuotes') ? text.split(delimiter).map(unquote) : undefined;
}

export function splitLine(text: string, separator: Separator): string[] | undefined {
  if (separator === 'none') return [unquote(text)];
  if (separator === 'spaces') return (text.match(/"[^"]*"|\S+/g) ?? ['']).map(unquote);
  if (text.includes('"')) return splitQuoted(text, separator);
  const fields = text.split(separator);
  for (let i = 0; i < fields.length; i++) fields[i] = unquote(fields[i]);
  return fields;
}

export function isComment(text: string): boolean {
  return COMMENT.test(text);
}

export function isBlank({ fields }: TextRecord): boolean {
  return fields.length > 0 && fields.every((field) => field === '');
}

export class RecordSplitter {
  /** The keys of JSON Lines, in the order first seen. Nested keys are joined by dots. */
  readonly keys = new Map<string, number>();
  private lines = 0;
  private open: string[] = [];

  constructor(
    private readonly name: string,
    private readonly separator: Separator,
  ) {}

  split(lines: readonly string[]): TextRecord[] {
    const records: TextRecord[] = [];
    for (const line of lines) this.add(line, records);
    return records;
  }

  /** The records that a stray quote still holds back. */
  end(): TextRecord[] {
    const records: TextRecord[] = [];
    while (this.open.length > 0) this.giveUpQuote(records);
    return records;
  }

  /** The fields of a record's text. */
  fieldsOf(text: string): string[] {
    if (this.separator === 'json') return this.jsonFields(text);
    return splitLine(text, this.separator) ?? text.split(this.separator).map(unquote);
  }

  private add(line: string, records: TextRecord[]): void {
    this.lines++;
    if (this.open.length > 0) return this.continueQuote(line, records);
    const text = line.charCodeAt(0) === 0xfeff ? line.slice(1) : line;
    if (isComment(text)) return this.emit(text, [], 1, records);
    const fields = this.separator === 'json' ? this.jsonFields(text) : splitLine(text, this.separator);
    if (fields) this.emit(text, fields, 1, records);
    else this.open.push(text);
  }

  private continueQuote(line: string, records: TextRecord[]): void {
    this.open.push(line);
    if (line.includes('"')) {
      const text = this.open.join('\n');
      const { data, errors } = Papa.parse<string[]>(text, { delimiter: this.separator, newline: '\r' });
      if (errors.some(({ code }) => code === 'InvalidQuotes')) return this.giveUpQuote(records);
      if (errors.length === 0)
        return this.emit(text, data[0].map(unquote), this.open.splice(0).length, records);
    }
    if (this.open.length > MAX_QUOTED_LINES) this.giveUpQuote(records);
  }

  /** Reads the opening quote as a plain character, so that it swallows no rows. */
  private giveUpQuote(records: TextRecord[]): void {
    const [first, ...rest] = this.open.splice(0);
    this.lines -= rest.length;
    this.emit(first, this.fieldsOf(first), 1, records);
    for (const line of rest) this.add(line, records);
  }

  private emit(text: string, fields: string[], lines: number, records: TextRecord[]): void {
    const line = this.lines - lines + 1;
    if (fields.length > MAX_COLUMNS) {
      throw new InputError(
        `${this.name}, line ${line}: ${count(fields.length, 'column')} are over the limit of ${count(MAX_COLUMNS, 'column')}.`,
      );
    }
    records.push({ line, text, fields });
  }

  private jsonFields(text: string): string[] {
    if (text.trim() === '') return [''];
    let value: unknown;
    try {
      // Python writes NaN and Infinity, which JSON lacks.
      value = JSON.parse(text.replace(/(?<=":\s?)(NaN|-?Infinity)(?=\s*[,}])/g, 'null'));
    } catch {
      return [];
    }
    if (typeof value !== 'object' || value === null) return [];
    const fields = new Array<string>(this.keys.size).fill('');
    this.flatten(value, '', 0, fields);
    // An object of nulls is a row whose values are missing, and not an empty line.
    return fields.length > 0 ? fields : [''];
  }

  private flatten(object: object, prefix: string, depth: number, fields: string[]): void {
    for (const [key, value] of Object.entries(object) as [string, unknown][]) {
      if (typeof value === 'object' && value !== null) {
        if (depth < 8) this.flatten(value, `${prefix}${key}.`, depth + 1, fields);
        continue;
      }
      if (!this.keys.has(prefix + key)) this.keys.set(prefix + key, this.keys.size);
      fields[this.keys.get(prefix + key) ?? 0] = String(value).trim();
    }
  }
}
