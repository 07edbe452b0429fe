import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { DivergenceError, InputError, mismatch, StateError, type TracegradError } from '../../core/errors.js';
import { options, parse, whole } from '../../core/options.js';
import {
  allFinite,
  checkIndex,
  checkLength,
  checkOutput,
  isFloat32,
  type Vector,
} from '../../core/vectors.js';
import {
  nest,
  readCheckpoint,
  type Snapshot,
  take,
  unnest,
  vector,
  writeCheckpoint,
} from '../../io/checkpoint.js';
import { type Placement, placementSchema } from '../config.js';
import { type Field, fieldsOf } from '../feed.js';
import { Learner } from '../learner.js';
import { type FleetConfig, parseRoster, type Roster, shapeOf } from './config.js';
import { LaneMembers, sharesLanes } from './lane-members.js';
import type { Members } from './members.js';
import { SeparateMembers } from './separate-members.js';

export interface FleetCall {
  /** An entry for each member: those with 0 or false sit this call out. */
  active?: ArrayLike<number | boolean>;
  /** Takes the result, in place of a new array. */
  output?: Float32Array;
}

/** A member that was left out of a call for a bad value, and is as it was; or that diverged in it. */
export interface Fault {
  member: number;
  error: TracegradError;
}

const contentSchema = options({
  config: v.looseObject({}),
  size: whole(1),
  lanes: v.boolean(),
  members: v.unknown(),
});

/** What `Fleet.load` hands to the constructor. */
class Saved {
  constructor(
    readonly members: Snapshot,
    readonly lanes: boolean,
    readonly divergedAt: Float64Array,
  ) {}
}

/** Many independent learners of one shape, stepped in one call. One member's trouble never touches another. */
export class Fleet {
  readonly size: number;
  readonly #roster: Roster;
  readonly #members: Members;
  readonly #fields: { input: Field; target: Field };
  /** The step at which each member diverged, or 0. */
  readonly #divergedAt: Float64Array;
  /** How many have. */
  #halted: number;
  #disposed = false;
  /** Whether any member can have a prediction yet. */
  #stepped: boolean;

  constructor(config: FleetConfig);
  /** @internal */
  constructor(config: FleetConfig, saved: unknown); // eslint-disable-line @typescript-eslint/unified-signatures
  constructor(config: FleetConfig, restored?: unknown) {
    const saved = restored instanceof Saved ? restored : undefined;
    this.#roster = parseRoster('new Fleet()', config);
    const { shared, seeds } = this.#roster;
    this.size = seeds.length;
    this.#fields = fieldsOf(shared);
    this.#divergedAt = saved?.divergedAt ?? new Float64Array(this.size);
    this.#halted = this.diverged.length;
    this.#stepped = saved !== undefined;
    const Kind = sharesLanes(shared) && saved?.lanes !== false ? LaneMembers : SeparateMembers;
    this.#members = new Kind(this.#roster, saved?.members);
  }

  static async load(path: string, placement: Placement = {}): Promise<Fleet> {
    const checked = parse('Fleet.load()', placementSchema, placement);
    return readCheckpoint(path, 'Fleet', ({ content, tensors }) => {
      const { config, size, lanes, members } = parse('its content', contentSchema, content);
      const [seeds, rates, divergedAt] = ['seeds', 'rates', 'diverged_at'].map((name) =>
        take(tensors, name, Float64Array, size),
      );
      const saved = new Saved({ content: members, tensors: unnest('members', tensors) }, lanes, divergedAt);
      return new Fleet(
        { ...config, ...checked, size, seeds: [...seeds], rates: [...rates] } as unknown as FleetConfig,
        saved,
      );
    });
  }

  /** The native memory that it holds. */
  get bytes(): number {
    return this.#members.bytes;
  }

  /** The members that have diverged. They sit out every call until `put` replaces them. */
  get diverged(): number[] {
    return [...this.#divergedAt.keys()].filter((member) => this.#divergedAt[member] > 0);
  }

  /**
   * Advances each member by its own observation; `x` holds them end to end. A member's predictions are NaN only if it
   * was not active, is among the faults, or has diverged before.
   */
  step(x: Vector | Int32Array, call: FleetCall = {}): { predictions: Float32Array; faults: Fault[] } {
    const members = this.#members;
    const faults = this.#enrol('step(x)', x, this.#fields.input, members.input, call, members.output.length);
    members.step();
    this.#stepped = true;
    return {
      predictions: this.#collect(members.output, call, faults, 'the state or the prediction'),
      faults,
    };
  }

  /** Scores the last prediction of each active member, which learns from it. A loss is NaN where a prediction would be. */
  learn(y: Vector | Int32Array, call: FleetCall = {}): { losses: Float32Array; faults: Fault[] } {
    const members = this.#members;
    const faults = this.#enrol('learn(y)', y, this.#fields.target, members.target, call, this.size);
    if (!this.#stepped) throw new StateError('learn(): there is no prediction to score; call step() first');
    members.learn();
    return { losses: this.#collect(members.loss, call, faults, 'a gradient or a weight'), faults };
  }

  /** Clears the state and traces of one member, or of all. */
  reset(member?: number): void {
    this.#checkAlive('reset');
    if (member !== undefined) checkIndex('reset(member)', member, this.size, 'a member');
    this.#members.turn.fill(member === undefined ? 1 : 0);
    this.#members.turn[member ?? 0] = 1;
    this.#members.reset();
  }

  /** A copy of one member, which goes on as a Learner from just where the member is. */
  take(member: number): Learner {
    this.#checkAlive('take');
    const step = this.#divergedAt[checkIndex('take(member)', member, this.size, 'a member')];
    if (step > 0) throw new DivergenceError(`member ${member}`, step);
    return this.#members.take(member);
  }

  /** Makes a member a copy of `learner`, whose config may differ from the fleet's only in its seed and rate. */
  put(member: number, learner: Learner): void {
    this.#checkAlive('put');
    checkIndex('put(member)', member, this.size, 'a member');
    if (!(learner instanceof Learner))
      throw new InputError(mismatch('put(member, learner)', 'a Learner', learner));
    const { config } = learner;
    const [expected, received] = [shapeOf(this.#roster.shared), shapeOf(config)];
    if (!isDeepStrictEqual(expected, received)) {
      throw new InputError(
        `put(member, learner): expected a learner of ${JSON.stringify(expected)}, received one of ${JSON.stringify(received)}`,
      );
    }
    this.#members.put(member, learner.snapshot());
    this.#roster.seeds[member] = config.seed ?? 0;
    this.#roster.rates[member] = config.optimizer.rate;
    if (this.#divergedAt[member] > 0) this.#halted--;
    this.#divergedAt[member] = 0;
    this.#stepped = true;
  }

  async save(path: string): Promise<void> {
    this.#checkAlive('save');
    const { shared, seeds, rates } = this.#roster;
    const { content, tensors } = this.#members.snapshot();
    await writeCheckpoint(path, 'Fleet', {
      content: {
        config: shared,
        size: this.size,
        lanes: this.#members instanceof LaneMembers,
        members: content,
      },
      tensors: {
        ...nest('members', tensors),
        seeds: vector(seeds),
        rates: vector(rates),
        diverged_at: vector(this.#divergedAt),
      },
    });
  }

  dispose(): void {
    this.#disposed = true;
    this.#members.dispose();
  }

  #checkAlive(method: string): void {
    if (this.#disposed) throw new StateError(`${method}: the fleet was disposed`);
  }

  /** Copies the values, and gives a turn to every member that is active, sound, and has good values. */
  #enrol(
    where: string,
    values: unknown,
    field: Field,
    into: Float32Array,
    call: FleetCall,
    results: number,
  ): Fault[] {
    this.#checkAlive(where);
    const { active, output, ...rest } = call;
    for (const key in rest)
      throw new InputError(mismatch(where, 'only the options "active" and "output"', key));
    checkLength(where, values, into.length);
    if (active !== undefined)
      checkLength(`${where}: active`, active, this.size, 'entries, one for each member');
    if (output !== undefined) checkOutput(`${where}: output`, output, results);
    const { turn } = this.#members;
    const { width, scalar } = field;
    const faults: Fault[] = [];
    // The usual call, checked in bulk: threads wait while this runs.
    if (!active && !scalar && this.#halted === 0 && values instanceof Float32Array && allFinite(values)) {
      into.set(values);
      for (let i = 0; i < turn.length; i++) if (turn[i] !== 1) turn[i] = 1; // a write takes the line from the other cores
      return faults;
    }
    for (let member = 0, at = 0; member < this.size; member++, at += width) {
      turn[member] = this.#divergedAt[member] === 0 && (active === undefined || active[member]) ? 1 : 0;
      if (turn[member] === 0) continue;
      let sound = true;
      for (let i = at; i < at + width; i++) {
        const value = values[i];
        if (isFloat32(value) && (!scalar || field.isIndex(value))) into[i] = value;
        else sound = false;
      }
      if (sound) continue;
      turn[member] = 0;
      try {
        field.copy(
          `${where}: member ${member}`,
          scalar ? values[at] : Array.prototype.slice.call(values, at, at + width),
          into,
          at,
        );
      } catch (error) {
        faults.push({ member, error: error as InputError });
      }
    }
    return faults;
  }

  #collect(
    results: Float32Array,
    { output = new Float32Array(results.length) }: FleetCall,
    faults: Fault[],
    what: string,
  ): Float32Array {
    const { turn } = this.#members;
    if (!turn.includes(0) && allFinite(results)) {
      output.set(results);
      return output;
    }
    const width = results.length / this.size;
    for (let member = 0, at = 0; member < this.size; member++, at += width) {
      let poison = 0;
      for (let i = at; i < at + width; i++) poison += 0 * (output[i] = turn[member] > 0 ? results[i] : NaN);
      if (poison === 0 || turn[member] === 0) continue;
      output.fill(NaN, at, at + width);
      const step = (this.#divergedAt[member] = this.#members.steps(member));
      this.#halted++;
      this.#members.retire(member);
      faults.push({ member, error: new DivergenceError(`${what} of member ${member}`, step) });
    }
    return output;
  }
}
