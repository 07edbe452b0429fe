/** Markup that is safe by construction: whatever is put into the `html` template stays text. */
import type { Interval } from '../core/interval.js';
import { figure, grouped } from '../core/text.js';

export class Html {
  constructor(readonly markup: string) {}
}

/** `false` and `undefined` print nothing, so that a part can be conditional. */
export type Content = Html | string | number | false | undefined | readonly Content[];

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === false || content === undefined) return '';
  if (typeof content === 'object') return content.map(markupOf).join('');
  return String(content).replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

export function html(literals: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(literals.map((literal, i) => literal + markupOf(contents[i])).join(''));
}

/** Whole numbers in full, others to three digits, and a dash for what is not a number. */
export function formatNumber(value: number): string {
  if (Number.isNaN(value)) return '–';
  return Number.isSafeInteger(value) ? grouped(value) : figure(value);
}

/** "mean [low, high]", or the mean alone where the interval is no wider than its digits. */
export function formatInterval({ mean, low, high }: Interval): string {
  const [from, to] = [low, high].map(formatNumber);
  return from === to ? formatNumber(mean) : `${formatNumber(mean)} [${from}, ${to}]`;
}

function cellContent(cell: Content): Content {
  return typeof cell === 'number' ? formatNumber(cell) : cell;
}

export function section(title: string, ...contents: Content[]): Html {
  return html`<section><h2>${title}</h2>${contents}</section>`;
}

export function paragraph(...contents: Content[]): Html {
  return html`<p>${contents}</p>`;
}

/** A word in green or in red. */
export function verdict(good: boolean, text: string): Html {
  return html`<strong class="${good ? 'good' : 'bad'}">${text}</strong>`;
}

/** A row of headline figures, by name. */
export function facts(entries: Record<string, Content>): Html {
  const items = Object.entries(entries)
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([name, value]) => html`<div><dt>${name}</dt><dd>${cellContent(value)}</dd></div>`);
  return html`<dl>${items}</dl>`;
}

/** Columns that hold numbers are formatted and aligned to the right. */
export function table(header: readonly string[], rows: readonly (readonly Content[])[]): Html {
  const kinds = header.map((_, i) => (rows.some((row) => typeof row[i] === 'number') ? 'number' : 'text'));
  const head = header.map((name, i) => html`<th class="${kinds[i]}">${name}</th>`);
  const body = rows.map(
    (row) => html`<tr>${row.map((cell, i) => html`<td class="${kinds[i]}">${cellContent(cell)}</td>`)}</tr>`,
  );
  return html`<div class="scroll"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}
