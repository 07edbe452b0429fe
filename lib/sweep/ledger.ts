/** Which of a sweep's runs are still to do. However often an outcome arrives, it is recorded once. */
import type { Job, Outcome } from './execute.js';
import type { Plan } from './plan.js';
import type { Entry, ResultsFolder } from './results.js';
import type { RunPoint, SweepOptions, SweepProgress } from './types.js';

/** Runs that throw mostly do so for the same few reasons. */
const MOST_ERRORS_SHOWN = 3;

export class Ledger {
  /** The place in the plan of each run still to do, by id. */
  readonly pending = new Map<string, number>();
  readonly reused: Entry[] = [];
  private readonly ids: string[] = [];
  private readonly progress: SweepProgress;
  private readonly shown = new Set<string | undefined>();

  constructor(
    private readonly plan: Plan,
    readonly results: ResultsFolder,
    private readonly options: Pick<SweepOptions, 'retry' | 'onProgress'>,
    readonly notice: (message: string) => void,
  ) {
    for (const { id } of plan) {
      const entry = results.entries.get(id);
      if (entry && !(options.retry && entry.status === 'threw')) this.reused.push(entry);
      else this.pending.set(id, this.ids.length);
      this.ids.push(id);
    }
    this.progress = { done: 0, failed: 0, total: this.pending.size };
    this.options.onProgress?.({ ...this.progress });
  }

  *jobs(): Iterator<Job> {
    for (const index of this.pending.values()) yield this.plan.job(index);
  }

  record(id: string, { stack, ...outcome }: Outcome): void {
    const index = this.pending.get(id);
    if (index === undefined) return;
    const job = this.plan.job(index);
    this.results.append({ ...job, ...outcome });
    this.pending.delete(id);
    if (outcome.status === 'threw' && this.shown.size < MOST_ERRORS_SHOWN && !this.shown.has(outcome.error)) {
      this.shown.add(outcome.error);
      const where = stack?.split('\n').find((line) => /^\s+at /.test(line));
      this.notice(
        `The run of ${JSON.stringify(job.config)} with seed ${job.seed} threw ${outcome.error}${where ? `\n${where}` : ''}`,
      );
    }
    this.progress.done++;
    if (outcome.status !== 'done') this.progress.failed++;
    this.options.onProgress?.({ ...this.progress });
  }

  point(latest: RunPoint): void {
    this.options.onProgress?.({ ...this.progress, latest });
  }

  /** The recorded runs of the sweep, in the plan's order. The folder may hold others too. */
  entries(): Entry[] {
    return this.ids.flatMap((id) => this.results.entries.get(id) ?? []);
  }
}
