/** What the commands that do many runs share: the --threads flag and the progress bar. */
import { Option } from 'commander';
import { figure } from '../experiments/experiment.js';
import { threadCount } from '../sweep/limits.js';
import type { SweepProgress } from '../sweep/types.js';
import { numberFlag } from './flags.js';
import { type Progress, startProgress } from './output.js';

export function threadsOption(): Option {
  return new Option('--threads <count>', 'runs at a time (default: one for each core)').argParser(
    numberFlag(threadCount),
  );
}

function statusOf({ done, total, failed, latest }: SweepProgress): string {
  const parts = [`${done}/${total} runs${failed > 0 ? `, ${failed} failed` : ''}`];
  if (latest) {
    const values = Object.entries(latest.values).map(([name, value]) => `${name} ${figure(value)}`);
    parts.push(`step ${latest.step}: ${values.slice(0, 2).join(', ')}`);
  }
  return parts.join(' | ');
}

/** Shows a bar while `work` runs. It appears with the first report, which brings the number of runs. */
export async function withRunProgress<Result>(
  work: (onProgress: (progress: SweepProgress) => void) => Promise<Result>,
): Promise<Result> {
  let bar: Promise<Progress> | undefined;
  try {
    return await work((progress) => {
      bar ??= startProgress(progress.total);
      void bar.then(({ update }) => update(progress.done, statusOf(progress)));
    });
  } finally {
    (await bar)?.stop();
  }
}
