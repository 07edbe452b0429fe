/** What the commands that do many runs share: the --threads flag and the line of progress. */
import { Option } from 'commander';
import { figure } from '../core/text.js';
import { threadCount } from '../sweep/limits.js';
import type { SweepProgress } from '../sweep/types.js';
import { numberFlag } from './flags.js';
import { note, startProgress } from './output.js';

export function threadsOption(): Option {
  return new Option('--threads <count>', 'runs at a time (default: one for each core)').argParser(
    numberFlag(threadCount),
  );
}

function duration(seconds: number): string {
  if (seconds < 100) return `${Math.ceil(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** What follows the number of runs done. The time left comes from the mean pace so far, as runs end seldom and in bursts. */
export function statusOf({ done, total, failed, latest }: SweepProgress, seconds: number): string {
  const parts = [`of ${total} runs${failed > 0 ? `, ${failed} failed` : ''}`];
  if (done > 0) parts.push(`about ${duration((seconds * (total - done)) / done)} left`);
  if (latest) {
    const values = Object.entries(latest.values).map(([name, value]) => `${name} ${figure(value)}`);
    parts.push(`step ${latest.step}: ${values.slice(0, 2).join(', ')}`);
  }
  return parts.join(' | ');
}

/** Shows progress while `work` runs: one line on a terminal, and a new line every half minute in a log. */
export async function withRunProgress<Result>(
  work: (onProgress: (progress: SweepProgress) => void) => Promise<Result>,
): Promise<Result> {
  const line = await startProgress();
  const { isTTY } = process.stderr;
  const start = Date.now();
  let now: SweepProgress | undefined;
  const show = (): void => {
    if (!now) return;
    const status = statusOf(now, (Date.now() - start) / 1000);
    if (isTTY) line.update(now.done, status);
    else note(`${now.done} ${status}`);
  };
  const timer = setInterval(show, isTTY ? 250 : 30_000);
  try {
    return await work((progress) => (now = progress));
  } finally {
    clearInterval(timer);
    line.stop();
  }
}
