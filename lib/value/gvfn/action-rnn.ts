/** A recurrence with a set of weights for each action, and its recent steps. An age of 0 is the latest step. */
import { checkStored } from '../../core/memory.js';
import { Random } from '../../core/random.js';
import { checkIndex } from '../../core/vectors.js';
import { take, vector } from '../../io/checkpoint.js';
import type { Tensor, Tensors } from '../../io/safetensors.js';
import { NamedParameters } from '../../models/named-parameters.js';
import type { Weighted } from '../../models/weights.js';
import { nativeActionRnn, type ActionRnnSpec, type NativeActionRnn } from '../../native/action-rnn.js';
import { allocate } from '../../native/allocate.js';

export interface ActionRnnOptions extends Omit<ActionRnnSpec, 'slots'> {
  /** The steps that the gradient of a state reaches through. */
  truncation: number;
  /** The greatest age of a state that is asked for; at least 1. */
  oldest: number;
  initialScale: number;
  seed: number;
}

export class ActionRnn implements Weighted {
  readonly size: number;
  readonly weights: Float32Array;
  /** One number for each unit, which the methods below read. */
  readonly cotangent: Float32Array;
  readonly truncation: number;
  /** The steps since the episode began, as far as they are kept. */
  length = 0;
  /** Whether the weights may have moved since the states were computed. */
  stale = true;
  private readonly native: NativeActionRnn;
  private readonly names: NamedParameters;
  private readonly slots: number;
  private readonly inputs: Float32Array[];
  private readonly states: Float32Array[];
  private readonly tangents: Float32Array[];
  private head = 0;

  constructor({ truncation, oldest, initialScale, seed, ...spec }: ActionRnnOptions) {
    const { inputs, units, actions } = spec;
    const slots = truncation + oldest + 1;
    const weights = actions * units * (inputs + units + 1);
    checkStored(weights);
    // With a gradient and two moments beside the weights.
    const bytes = 16 * weights + 4 * slots * (inputs + 2 * units);
    this.native = allocate(
      'The recurrent network',
      bytes,
      'Use fewer units, or a shorter truncation or horizon.',
      () => nativeActionRnn({ ...spec, slots }),
    );
    const { buffers } = this.native;
    const bySlot = (ring: Float32Array, width: number): Float32Array[] =>
      Array.from({ length: slots }, (_, slot) =>
        ring.subarray((slot * ring.length) / slots).subarray(0, width),
      );
    this.inputs = bySlot(buffers.inputs, inputs);
    this.states = bySlot(buffers.states, units);
    this.tangents = bySlot(buffers.tangents, units);
    this.slots = slots;
    this.truncation = truncation;
    this.weights = buffers.weights;
    this.size = buffers.weights.length;
    this.cotangent = buffers.cotangent;
    this.names = new NamedParameters([
      ['weight_ih', [actions, units, inputs]],
      ['weight_hh', [actions, units, units]],
      ['bias', [actions, units]],
    ]);
    const random = new Random(seed, 'recurrence');
    const drawn = new Float32Array(this.names.count).map(
      () => random.uniform(-initialScale, initialScale) / Math.sqrt(units),
    );
    this.unpack(drawn, this.weights);
  }

  get parameterCount(): number {
    return this.names.count;
  }

  /** Begins an episode, from a state of zeros. */
  reset(): void {
    this.states[this.head].fill(0);
    this.length = 0;
  }

  /** Takes a step. If the weights have moved, the window before it is first run again with them (eq. 17). */
  advance(input: Float32Array, action: number): void {
    this.head = (this.head + 1) % this.slots;
    this.length = Math.min(this.length + 1, this.slots - 1);
    this.inputs[this.head].set(input);
    this.native.buffers.actions[this.head] = action;
    this.native.forward(this.head, this.stale ? this.depth(0, this.truncation + 1) : 1);
    this.stale = false;
  }

  state(age: number): Float32Array {
    return this.states[this.slot(age)];
  }

  /** gradient += ∇(cotangent·s) for the state of that age, through `steps` steps. */
  backward(age: number, gradient: Float32Array, steps = this.truncation): void {
    this.native.backward(this.slot(age), this.depth(age, steps), gradient);
  }

  /** ∇sⱼ·direction, for each unit j of the state of that age. */
  tangent(age: number, direction: Float32Array): Float32Array {
    this.native.forwardTangent(this.slot(age), this.depth(age), direction);
    return this.tangents[this.slot(age)];
  }

  /** After `tangent`: gradient += ∇(cotangent·s), and product += ∇²(cotangent·s)·direction. */
  curvature(age: number, direction: Float32Array, gradient: Float32Array, product: Float32Array): void {
    this.native.backwardTangent(this.slot(age), this.depth(age), direction, gradient, product);
  }

  /** Writes or adds to `to` the part of `from` that belongs to each unit, times that unit's cotangent. */
  scaleUnits(from: Float32Array, to: Float32Array, add = false): void {
    this.native.scaleUnits(from, to, add);
  }

  pack(weightShaped: Float32Array): Float32Array {
    const flat = new Float32Array(this.names.count);
    this.native.pack(weightShaped, flat);
    return flat;
  }

  unpack(flat: Float32Array, into: Float32Array): void {
    this.native.unpack(flat, into);
  }

  /** The weights by name. */
  snapshot(): Tensors {
    return this.names.tensors(this.pack(this.weights));
  }

  /** The kept steps, latest first. */
  history(): Tensors {
    const slots = Array.from({ length: this.slots }, (_, age) => this.slot(age));
    const rows = (ring: Float32Array[]): Tensor => {
      const width = ring[0].length;
      const data = new Float32Array(this.slots * width);
      slots.forEach((slot, age) => data.set(ring[slot], age * width));
      return { shape: [this.slots, width], data };
    };
    return {
      inputs: rows(this.inputs),
      states: rows(this.states),
      actions: vector(Int32Array.from(slots, (slot) => this.native.buffers.actions[slot])),
      length: vector(Int32Array.of(this.length)),
    };
  }

  restoreHistory(tensors: Tensors): void {
    for (const name of ['inputs', 'states'] as const) {
      const width = this[name][0].length;
      const data = take(tensors, name, Float32Array, this.slots * width);
      for (let age = 0; age < this.slots; age++)
        this[name][this.slot(age)].set(data.subarray(age * width, (age + 1) * width));
    }
    take(tensors, 'actions', Int32Array, this.slots).forEach((action, age) => {
      this.native.buffers.actions[this.slot(age)] = action;
    });
    this.length = checkIndex(
      'tensor "length"',
      take(tensors, 'length', Int32Array, 1)[0],
      this.slots,
      'a length',
    );
  }

  dispose(): void {
    this.native.dispose();
  }

  private slot(age: number): number {
    return (this.head + this.slots - age) % this.slots;
  }

  private depth(age: number, steps = this.truncation): number {
    return Math.min(steps, this.length - age);
  }
}
