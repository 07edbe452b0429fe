/** Printing. Results go to standard output; progress and warnings to standard error. */

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

export function note(message: string): void {
  process.stderr.write(`${message}\n`);
}

/** Rows as aligned columns. */
export function formatTable(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export interface Progress {
  update(done: number, status?: string): void;
  stop(): void;
}

/** A bar with the time left, or a counter where `total` is unknown. It is silent unless standard error is a terminal. */
export async function startProgress(total?: number): Promise<Progress> {
  if (!process.stderr.isTTY) return { update: () => undefined, stop: () => undefined };
  const { SingleBar } = await import('cli-progress');
  const format =
    total === undefined ? '{value} {status}' : '{bar} {percentage}% | {eta_formatted} left | {status}';
  const bar = new SingleBar({
    format,
    stream: process.stderr,
    clearOnComplete: true,
    barsize: 24,
    linewrap: null,
  });
  bar.start(total ?? Number.MAX_SAFE_INTEGER, 0, { status: '' });
  let drawn = 0;
  return {
    update(done, status = '') {
      // The bar redraws on a timer, which a busy learning loop starves.
      if (Date.now() - drawn < 100) return;
      drawn = Date.now();
      bar.update(done, { status });
      bar.render();
    },
    stop: () => bar.stop(),
  };
}
