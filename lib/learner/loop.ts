/** The training loop's decisions: when a window closes, when the weights move, and when they are pruned. */
import * as v from 'valibot';
import { InputError } from '../core/errors.js';
import { options, randomState, whole } from '../core/options.js';
import { Random } from '../core/random.js';
import { type CreditConfig, creditKinds } from '../credit/index.js';
import type { CreditKind, Turn } from '../credit/rule.js';
import type { Inventory, Stateful } from '../io/stateful.js';
import { rateAt } from '../models/optimizers.js';
import { ALL_STREAMS, HOLD, Op } from '../native/engine.js';
import type { Design, LearnerOptions, PruningConfig } from './config.js';

export type Execute = (op: number, argument: number) => number;

const count = whole(0, Number.MAX_SAFE_INTEGER);
const loopStateSchema = options({
  steps: count,
  open: count,
  prunedAt: count,
  awaiting: v.boolean(),
  closing: v.boolean(),
  unapplied: v.boolean(),
  random: randomState,
});
export type LoopState = v.InferOutput<typeof loopStateSchema>;

export class Loop implements Turn, Stateful {
  readonly random: Random;
  steps = 0;
  open = 0;
  /** Whether the last step can still be scored. */
  awaiting = false;
  /** Whether the window closes after the last step. */
  private closing = false;
  /** Whether a loss has been scored since the last update. */
  private unapplied = false;
  private prunedAt = 0;
  private readonly config: LearnerOptions;
  private readonly credit: CreditConfig;
  private readonly rule: CreditKind<CreditConfig>;
  private readonly interval: number | 'window';
  /** Whether the gradient comes from replays, and not from the step that was scored. */
  private readonly replays: boolean;
  /** Only backpropagation can leave the other streams' window open across one stream's reset. */
  private readonly spansResets: boolean;

  /** `execute` makes a native call. The loop never looks at what a call computes, so calls can be recorded and played later. */
  constructor(
    { config, credit, interval, engine }: Design,
    readonly draws: Uint32Array,
    public execute: Execute,
  ) {
    this.config = config;
    this.credit = credit;
    this.random = new Random(config.seed ?? 0, 'credit');
    this.rule = creditKinds[credit.kind];
    this.interval = interval;
    this.replays = engine.rule.kind === 'fpp';
    this.spansResets = engine.rule.kind === 'bptt';
  }

  list(state: Inventory): void {
    const { steps, open, prunedAt, awaiting, closing, unapplied } = this;
    const present = { steps, open, prunedAt, awaiting, closing, unapplied, random: this.random.state };
    const loop = state.field('loop', present, loopStateSchema);
    if (!state.loading) return;
    if (loop.unapplied && this.interval === 1)
      throw new InputError('it has a gradient to apply, though it updates at every step');
    ({ steps: this.steps, open: this.open, prunedAt: this.prunedAt, awaiting: this.awaiting } = loop);
    ({ closing: this.closing, unapplied: this.unapplied, random: this.random.state } = loop);
  }

  private get due(): boolean {
    return (
      this.interval === 1 || (this.interval === 'window' ? this.closing : this.steps % this.interval === 0)
    );
  }

  private get rate(): number {
    return rateAt(this.config.optimizer, this.steps - 1);
  }

  step(): void {
    if (this.awaiting) this.skip();
    const { credit } = this;
    this.steps++;
    this.open++;
    this.execute(Op.step, this.rule.begin?.(credit, this) ?? 1);
    this.closing = this.rule.closes?.(credit, this) ?? false;
    this.awaiting = true;
  }

  learn(op: number): number {
    const { due } = this;
    const loss = this.execute(op, due && !this.replays ? this.rate : HOLD);
    this.finishLearning(due);
    return loss;
  }

  private finishLearning(due: boolean): void {
    this.rule.scored?.(this.credit, this);
    this.unapplied = !due;
    this.finish(due, due);
  }

  replay(): void {
    this.execute(Op.replay, 0);
    if (this.due) this.execute(Op.update, this.rate);
  }

  /** Ends a step that has no target. */
  skip(): void {
    const { due } = this;
    if (this.rule.learnsWithoutTarget) return this.finishLearning(due);
    const updates = due && this.unapplied;
    if (updates) {
      this.execute(Op.update, this.rate);
      this.unapplied = false;
    }
    this.finish(due, updates);
  }

  private finish(due: boolean, updated: boolean): void {
    this.awaiting = false;
    if (due || this.closing) {
      if (!updated) this.execute(Op.close, 0);
      this.open = 0;
    }
    if (updated && this.config.pruning) this.prune(this.config.pruning);
  }

  private prune({ sparsity, start = 0, end, every = 1000 }: PruningConfig): void {
    if (this.prunedAt >= end || this.steps < Math.min(end, Math.max(start, this.prunedAt) + every)) return;
    this.prunedAt = this.steps;
    const left = Math.max(0, (end - this.steps) / (end - start));
    this.execute(Op.prune, sparsity * (1 - left ** 3));
  }

  /** Ends the last step, as if it had no target, and consumes the open window while the weights are still its own. */
  interrupt(): void {
    if (this.awaiting) this.skip();
    this.execute(Op.close, 0);
    this.open = 0;
  }

  reset(stream: number): void {
    if (stream === ALL_STREAMS || !this.spansResets) this.interrupt();
    else if (this.awaiting) this.skip();
    this.execute(Op.reset, stream);
  }

  recover(): void {
    this.awaiting = this.unapplied = false;
    this.open = 0;
    this.execute(Op.recover, 0);
  }
}
