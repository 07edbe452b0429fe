/** Numbers and names in messages. The locale is fixed, so that output is the same on every machine. */

/** 1,234,567 */
export function grouped(value: number): string {
  return value.toLocaleString('en-US');
}

/** "1 row", "1,200 rows" */
export function count(n: number, noun: string): string {
  return `${grouped(n)} ${noun}${n === 1 ? '' : 's'}`;
}

/** 0.9 is "90.0%". */
export function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

/** A user's text for a message: quoted, short, and free of control characters. */
export function quote(text: string): string {
  const short = text.length > 80 ? `${text.slice(0, 77)}...` : text;
  return `"${short.replace(/\p{Cc}/gu, ' ')}"`;
}

/** The command line's spelling of a name: `gradientPpo` is `gradient-ppo`. */
export function commandName(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

/** The one of `names` that `given` spells, whatever its case, hyphens and underscores. */
export function findName(names: string[], given: string): string | undefined {
  const letters = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');
  return names.find((name) => letters(name) === letters(given));
}

/** Passes on each message the first time only. */
export function onceEach(notice: (message: string) => void): (message: string) => void {
  const said = new Set<string>();
  return (message) => {
    if (!said.has(message)) notice(message);
    said.add(message);
  };
}

/** Three significant digits, without an exponent where that is readable. */
export function figure(value: number): string {
  const size = Math.abs(value);
  return size >= 1e6 || (size < 1e-4 && size > 0)
    ? value.toExponential(2)
    : String(Number(value.toPrecision(3)));
}
