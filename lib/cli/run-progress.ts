/** The progress bar of `sweep` and `reproduce`. */
import { figure } from '../experiments/experiment.js';
import type { SweepProgress } from '../sweep/types.js';
import { type Progress, startProgress } from './output.js';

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
