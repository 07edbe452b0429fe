import type { Random } from '../../core/random.js';
import type { FiniteMdp } from '../../value/mdp/finite-mdp.js';

/** A move of a finite MDP, in the form that a ValueLearner takes. `state` is where it led. */
export interface MdpTransition {
  observation: Float32Array;
  reward: number;
  discount: number;
  ratio: number;
  state: number;
}

/** Follows an MDP's behaviour policy. */
export class Walk {
  private readonly observations: Float32Array[];
  private readonly moves: MdpTransition[][];
  private readonly chances: number[][];

  /** Without a `state`, it begins in one drawn from the stationary distribution. */
  constructor(
    mdp: FiniteMdp,
    private readonly random: Random,
    public state = random.categorical(mdp.stationary()),
  ) {
    const { outcomes, features, target, behavior } = mdp.definition;
    this.observations = features.map((row) => Float32Array.from(row));
    this.chances = outcomes.map((actions, s) =>
      actions.flatMap((moves, a) => moves.map(({ probability }) => behavior[s][a] * probability)),
    );
    this.moves = outcomes.map((actions, s) =>
      actions.flatMap((moves, a) =>
        moves.map(({ next, reward, discount }) => {
          const ratio = target[s][a] / behavior[s][a];
          return { observation: this.observations[next], reward, discount, ratio, state: next };
        }),
      ),
    );
  }

  get observation(): Float32Array {
    return this.observations[this.state];
  }

  /** The result is shared, and must not be changed. */
  next(): MdpTransition {
    const move = this.moves[this.state][this.random.categorical(this.chances[this.state])];
    this.state = move.state;
    return move;
  }
}
