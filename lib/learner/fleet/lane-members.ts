/** Members in the lanes of one native fleet. */
import { InputError } from '../../core/errors.js';
import { Random } from '../../core/random.js';
import { creditKinds } from '../../credit/index.js';
import { type Snapshot, take, vector } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import { cellKinds } from '../../models/cells/index.js';
import { rateAt } from '../../models/optimizers.js';
import { allocatePlanned, planEngine, type Slot } from '../../native/engine.js';
import { FleetOp, type NativeFleet, planFleet, Turn } from '../../native/fleet.js';
import { type LearnerConfig, updateInterval } from '../config.js';
import { Learner, type LearnerContent } from '../learner.js';
import { engineSpec } from '../model.js';
import { initialParameters } from '../parameters.js';
import { memberConfig, type Roster } from './config.js';
import type { Members } from './members.js';

/** Whether members of this config can share lanes: a dense unit cell, own-unit traces, a linear readout, plain updates. */
export function sharesLanes(config: LearnerConfig): boolean {
  const { cell, credit, readout, optimizer } = config;
  const { kind, hops, metaRate } = creditKinds[credit.kind].native(credit);
  const ownTraces =
    kind === 'leak' || (kind === 'influence' && !metaRate && (hops === 1 || !cellKinds[cell.kind].recurrent));
  const unitCell = cell.kind !== 'tarnn' && cell.kind !== 'columnar';
  const small = unitCell && cell.hidden * (cell.hidden + cell.inputs + readout.outputs) <= 2 ** 20;
  const dense = !cell.symbols && !cellKinds[cell.kind].pattern?.(cell) && !config.pruning;
  const plainUpdates = updateInterval(config) === 1 && optimizer.kind !== 'obgd' && !optimizer.clip;
  return ownTraces && small && dense && plainUpdates && !readout.layers?.length;
}

/** What follows the parameters in a member's record, under the names of a Learner's slots. */
const RECORD_PARTS = ['optimizer.mean', 'optimizer.square', 'influence', 'state', 'open.state', 'open.input'];

export class LaneMembers implements Members {
  readonly input: Float32Array;
  readonly target: Float32Array;
  readonly turn: Float32Array;
  readonly output: Float32Array;
  readonly loss: Float32Array;
  private readonly rate: Float32Array;
  private readonly updateNumber: Float32Array;
  private readonly native: NativeFleet;
  private readonly parts: Slot[];
  private readonly record: Float32Array;
  private readonly stepCounts: Float64Array;
  private readonly updateCounts: Float64Array;
  private readonly awaiting: Uint8Array;
  /** Whether a record was written since the native fleet last rebuilt its drives and predictions. */
  private stale = false;

  constructor(
    private readonly roster: Roster,
    saved?: Snapshot,
  ) {
    const { shared, seeds } = roster;
    const size = seeds.length;
    const plan = planEngine(engineSpec(shared));
    plan.setCounter('open', 1);
    const slots = plan.slots();
    plan.dispose();
    const parameters = slots.filter((slot) => slot.parameter);
    this.parts = [
      ...parameters,
      ...RECORD_PARTS.flatMap((name) => slots.filter((slot) => slot.name === name)),
    ];
    const stored =
      saved && this.parts.map((part) => take(saved.tensors, part.name, Float32Array, size * part.size));
    this.stepCounts = saved ? take(saved.tensors, 'steps', Float64Array, size) : new Float64Array(size);
    this.updateCounts = saved ? take(saved.tensors, 'updates', Float64Array, size) : new Float64Array(size);
    this.awaiting = saved ? take(saved.tensors, 'awaiting', Uint8Array, size) : new Uint8Array(size);

    this.native = planFleet({ ...engineSpec(shared), batch: size }, shared.backend);
    const { io, target, turn, rate, updates, output, loss } = allocatePlanned(
      this.native,
      'This fleet',
      'Use fewer or smaller members.',
    );
    [this.input, this.target, this.turn, this.rate, this.updateNumber, this.output, this.loss] = [
      0,
      target,
      turn,
      rate,
      updates,
      output,
      loss,
    ].map((start, i, starts) => io.subarray(start, starts[i + 1]));
    this.record = new Float32Array(this.native.recordSize);
    for (let member = 0; member < size; member++) {
      const first = stored ? {} : initialParameters(shared.cell, parameters, seeds[member]);
      this.write(
        member,
        ({ name, size }, i) => stored?.[i].subarray(member * size, (member + 1) * size) ?? first[name],
      );
    }
  }

  get bytes(): number {
    return this.native.bytes;
  }

  /** Parts for which `valuesOf` gives nothing are zero. */
  private write(member: number, valuesOf: (part: Slot, index: number) => Float32Array | undefined): void {
    let at = 0;
    this.record.fill(0);
    this.parts.forEach((part, index) => {
      this.record.set(valuesOf(part, index) ?? [], at);
      at += part.size;
    });
    this.native.transfer(member, this.record, true);
    this.stale = true;
  }

  private read(member: number, visit: (part: Slot, values: Float32Array, index: number) => void): void {
    let at = 0;
    this.native.transfer(member, this.record, false);
    this.parts.forEach((part, index) => visit(part, this.record.subarray(at, (at += part.size)), index));
  }

  private refresh(): void {
    const turn = this.turn.slice();
    this.turn.fill(Turn.sitOut);
    this.native.execute(FleetOp.step);
    this.turn.set(turn);
    this.stale = false;
  }

  step(): void {
    if (this.stale) this.refresh();
    const { turn, awaiting, stepCounts } = this;
    for (let i = 0; i < turn.length; i++) {
      if (turn[i] === Turn.sitOut) continue;
      if (awaiting[i] === 1) turn[i] = Turn.catchUp;
      awaiting[i] = 1;
      stepCounts[i]++;
    }
    this.native.execute(FleetOp.step);
  }

  learn(): void {
    if (this.stale) this.refresh();
    const { turn, awaiting, updateCounts, updateNumber, rate } = this;
    const { rates, shared } = this.roster;
    const unitRate = shared.optimizer.schedule && { ...shared.optimizer, rate: 1 };
    for (let i = 0; i < turn.length; i++) {
      if (awaiting[i] === 0) turn[i] = Turn.sitOut;
      if (turn[i] === Turn.sitOut) continue;
      awaiting[i] = 0;
      updateNumber[i] = ++updateCounts[i];
      const now = Math.fround(unitRate ? rates[i] * rateAt(unitRate, this.stepCounts[i] - 1) : rates[i]);
      if (rate[i] !== now) rate[i] = now; // a write takes the line from the other cores
    }
    this.native.execute(FleetOp.learn);
  }

  reset(): void {
    for (let i = 0; i < this.turn.length; i++) if (this.turn[i] !== Turn.sitOut) this.awaiting[i] = 0;
    this.native.execute(FleetOp.reset);
  }

  steps(member: number): number {
    return this.stepCounts[member];
  }

  retire(member: number): void {
    this.write(member, () => undefined);
    this.awaiting[member] = 0;
  }

  take(member: number): Learner {
    const config = memberConfig(this.roster, member);
    const open = this.awaiting[member];
    const tensors: Tensors = {
      'optimizer.error_square': vector(new Float32Array(1)),
      continues: vector(Float32Array.of(1)),
    };
    this.read(
      member,
      ({ name }, values) =>
        (tensors[name] = vector(values.slice(0, name.startsWith('open.') && !open ? 0 : undefined))),
    );
    tensors['open.cotangent'] = vector(new Float32Array(tensors['open.state'].data.length));
    tensors['open.carry'] = vector(new Float32Array(open).fill(1));
    const random = new Random(this.roster.seeds[member], 'credit').state;
    const content: LearnerContent = {
      config,
      counters: { 'optimizer.updates': this.updateCounts[member], open },
      loop: {
        steps: this.stepCounts[member],
        open,
        prunedAt: 0,
        awaiting: open === 1,
        closing: false,
        unapplied: false,
        random,
      },
    };
    return Learner.restore({ content, tensors });
  }

  put(member: number, { content, tensors }: Snapshot): void {
    const { loop, counters } = content as LearnerContent;
    this.write(member, ({ name }) => take(tensors, name, Float32Array));
    this.stepCounts[member] = loop.steps;
    this.updateCounts[member] = counters['optimizer.updates'];
    this.awaiting[member] = counters.open;
  }

  snapshot(): Snapshot {
    const size = this.turn.length;
    const stacked = this.parts.map((part) => new Float32Array(size * part.size));
    for (let member = 0; member < size; member++) {
      this.read(member, (part, values, i) => stacked[i].set(values, member * part.size));
      if (!this.record.every(Number.isFinite))
        throw new InputError(`Member ${member} holds a trace that is not finite. Reset it, then save.`);
    }
    const tensors = Object.fromEntries(
      this.parts.map(({ name, shape }, i) => [name, { shape: [size, ...shape], data: stacked[i] }]),
    );
    return {
      content: null,
      tensors: {
        ...tensors,
        steps: vector(this.stepCounts.slice()),
        updates: vector(this.updateCounts.slice()),
        awaiting: vector(this.awaiting.slice()),
      },
    };
  }

  dispose(): void {
    this.native.dispose();
  }
}
