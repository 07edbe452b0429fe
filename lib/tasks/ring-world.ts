/** Ring World (Schlegel et al. 2018, section 11): six states in a ring, of which only the last can be told apart. */
import { Random } from '../core/random.js';
import type { GvfQuestion } from '../value/gvfn/questions.js';
import type { GvfTransition } from '../value/gvfn/transition.js';
import type { HiddenWorld } from './hidden-world.js';

const STATES = 6;
const MARKED = STATES - 1;
/** The actions, left and right, as moves round the ring. */
const MOVES = [STATES - 1, 1];

/** Will the mark be seen after 1, 2, … 6 steps of one action? `first` is the index of the first of these questions. */
function chain(policy: number, first: number): GvfQuestion[] {
  return Array.from({ length: STATES }, (_, i) => ({
    cumulant: i === 0 ? { input: 0 } : { prediction: first + i - 1 },
    discount: 0,
    policy,
  }));
}

/** For each action, a chain and the discounted distance to the mark. */
export function gammaChain(): GvfQuestion[] {
  return MOVES.flatMap((_, policy) => [
    ...chain(policy, policy * (STATES + 1)),
    { cumulant: { input: 0 }, discount: 0.9, until: { after: 0 }, policy },
  ]);
}

/** The chain of one action alone. */
export function halfChain(): GvfQuestion[] {
  return chain(1, 0);
}

/** The observation is [1, 0] at the mark and [0, 1] elsewhere. The behaviour is uniform. */
export class RingWorld implements HiddenWorld {
  readonly actions = MOVES.length;
  readonly observation = Float32Array.of(0, 1);
  /** Will the mark be seen after this action? */
  readonly targets = MOVES.map((_, policy) => chain(policy, 0)[0]);
  private readonly random: Random;
  private state = 0;

  constructor(seed: number) {
    this.random = new Random(seed, 'ring world');
  }

  answer(target: number): number {
    return Number((this.state + MOVES[target]) % STATES === MARKED);
  }

  step(): GvfTransition {
    const action = this.random.integer(this.actions);
    this.state = (this.state + MOVES[action]) % STATES;
    this.observation[0] = Number(this.state === MARKED);
    this.observation[1] = Number(this.state !== MARKED);
    return { observation: this.observation, action, probability: 1 / this.actions };
  }
}
