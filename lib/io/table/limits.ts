/** Past these, a table is refused. */
export const MAX_LINE_LENGTH = 4_000_000;
export const MAX_COLUMNS = 10_000;
/** Of a table that must be held in memory to be put in time order. */
export const MAX_SORTED_CHARACTERS = 500_000_000;

export function count(n: number, noun: string): string {
  return `${n.toLocaleString('en-US')} ${noun}${n === 1 ? '' : 's'}`;
}

/** A user's text for a message: quoted, short, and free of control characters. */
export function quote(text: string): string {
  const short = text.length > 80 ? `${text.slice(0, 77)}...` : text;
  return `"${short.replace(/\p{Cc}/gu, ' ')}"`;
}
