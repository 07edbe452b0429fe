/** Members as separate Learners, for the cells and rules that cannot share vector lanes. */
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { DivergenceError, InputError } from '../../core/errors.js';
import { checkFits } from '../../core/memory.js';
import { parse } from '../../core/options.js';
import { nest, type Snapshot } from '../../io/checkpoint.js';
import type { Tensors } from '../../io/safetensors.js';
import { fieldsOf } from '../feed.js';
import { Learner } from '../learner.js';
import { memberConfig, type Roster, shapeOf } from './config.js';
import type { Members } from './members.js';

/** Splits tensors named `member.name` by member, in one pass. */
function byMember(tensors: Tensors): Map<string, Tensors> {
  const members = new Map<string, Tensors>();
  for (const [name, tensor] of Object.entries(tensors)) {
    const dot = name.indexOf('.');
    const member = name.slice(0, dot);
    members.set(member, { ...members.get(member), [name.slice(dot + 1)]: tensor });
  }
  return members;
}

export class SeparateMembers implements Members {
  readonly bytes: number;
  readonly input: Float32Array;
  readonly target: Float32Array;
  readonly turn: Float32Array;
  readonly output: Float32Array;
  readonly loss: Float32Array;
  private readonly learners: Learner[];

  constructor(
    private readonly roster: Roster,
    saved?: Snapshot,
  ) {
    const { shared, seeds } = roster;
    const size = seeds.length;
    const contents =
      saved && parse('its members', v.pipe(v.array(v.unknown()), v.length(size)), saved.content);
    const tensors = byMember(saved?.tensors ?? {});
    const make = (member: number): Learner =>
      contents
        ? this.restore({ content: contents[member], tensors: tensors.get(String(member)) ?? {} })
        : new Learner(memberConfig(roster, member));
    const first = make(0);
    this.bytes = size * first.bytes;
    checkFits('This fleet', this.bytes, 'Use fewer or smaller members, or snap(1).');
    this.learners = Array.from({ length: size }, (_, member) => (member === 0 ? first : make(member)));
    const { input, target } = fieldsOf(shared);
    this.input = new Float32Array(size * input.width);
    this.target = new Float32Array(size * target.width);
    this.output = new Float32Array(size * shared.readout.outputs);
    this.turn = new Float32Array(size);
    this.loss = new Float32Array(size);
  }

  private restore(snapshot: Snapshot): Learner {
    const { shared } = this.roster;
    const learner = Learner.restore(snapshot, { backend: shared.backend });
    if (isDeepStrictEqual(shapeOf(learner.config), shapeOf(shared))) return learner;
    learner.dispose();
    throw new InputError("a member's config is not the fleet's");
  }

  private row(rows: Float32Array, member: number): Float32Array {
    const width = rows.length / this.turn.length;
    return rows.subarray(member * width, (member + 1) * width);
  }

  private forEachTurn(results: Float32Array, act: (learner: Learner, member: number) => void): void {
    this.learners.forEach((learner, member) => {
      try {
        if (this.turn[member] > 0) act(learner, member);
      } catch (error) {
        if (!(error instanceof DivergenceError)) throw error;
        this.row(results, member).fill(NaN);
      }
    });
  }

  step(): void {
    const { symbols } = this.roster.shared.cell;
    this.forEachTurn(this.output, (learner, i) =>
      learner.step(symbols ? this.input[i] : this.row(this.input, i), this.row(this.output, i)),
    );
  }

  learn(): void {
    this.learners.forEach(({ awaiting }, member) => (this.turn[member] *= Number(awaiting)));
    const classes = this.roster.shared.readout.loss === 'crossEntropy';
    this.forEachTurn(
      this.loss,
      (learner, i) => (this.loss[i] = learner.learn(classes ? this.target[i] : this.row(this.target, i))),
    );
  }

  // A learner that diverges here says so again at its next step.
  reset(): void {
    this.forEachTurn(this.loss, (learner) => learner.reset());
  }

  steps(member: number): number {
    return this.learners[member].steps;
  }

  retire(member: number): void {
    this.replace(member, new Learner(memberConfig(this.roster, member)));
  }

  take(member: number): Learner {
    return this.restore(this.learners[member].snapshot());
  }

  put(member: number, snapshot: Snapshot): void {
    this.replace(member, this.restore(snapshot));
  }

  private replace(member: number, learner: Learner): void {
    this.learners[member].dispose();
    this.learners[member] = learner;
  }

  snapshot(): Snapshot {
    const snapshots = this.learners.map((learner) => learner.snapshot());
    return {
      content: snapshots.map(({ content }) => content),
      tensors: Object.fromEntries(
        snapshots.flatMap(({ tensors }, member) => Object.entries(nest(String(member), tensors))),
      ),
    };
  }

  dispose(): void {
    for (const learner of this.learners) learner.dispose();
  }
}
