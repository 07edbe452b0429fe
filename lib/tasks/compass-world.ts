/** Compass World (Schlegel et al. 2018, section 10): a room in which only the cell straight ahead is seen. */
import { Random } from '../core/random.js';
import type { GvfQuestion } from '../value/gvfn/questions.js';
import type { GvfTransition } from '../value/gvfn/transition.js';
import type { HiddenWorld } from './hidden-world.js';

const SIDE = 8;
const [FORWARD, LEFT, RIGHT] = [0, 1, 2];
/** A heading is also the colour of its wall: orange, yellow, red and blue. */
const [NORTH, EAST, SOUTH, WEST] = [0, 1, 2, 3];
/** Green is the northernmost cell of the west wall, and white is the floor. */
const [GREEN, WHITE] = [4, 5];
const WALL_COLOURS = [NORTH, EAST, SOUTH, WEST, GREEN];
const WANDER_STEPS = 10;

/** The observation has two bits for each colour: that it is seen, and that it is not. */
const seen = (colour: number): number => 2 * colour;
const WALL = { after: seen(WHITE) + 1 };

/** What is it worth, on going forward until a wall is seen? */
function leap(term: { input: number } | { prediction: number }): GvfQuestion {
  return { cumulant: { ...term, when: WALL }, discount: 1, until: WALL, policy: FORWARD };
}

/** The paper's nine questions about each of the five colours. */
export function expertQuestions(): GvfQuestion[] {
  return WALL_COLOURS.flatMap((colour) => {
    const input = seen(colour);
    const leapIndex = 9 * colour + 3;
    return [
      ...[FORWARD, LEFT, RIGHT].map((policy) => ({ cumulant: { input }, discount: 0, policy })),
      leap({ input }),
      ...[LEFT, RIGHT].map((policy) => ({ cumulant: { prediction: leapIndex }, discount: 0, policy })),
      ...[1, 2].map((turn) => leap({ prediction: leapIndex + turn })),
      { cumulant: { input }, discount: 0.5, until: WALL, policy: [1 / 3, 1 / 3, 1 / 3] },
    ];
  });
}

/** The behaviour chooses evenly among a step forward, a turn to either side, a leap to the wall, and a random wander. */
export class CompassWorld implements HiddenWorld {
  readonly actions = 3;
  readonly observation = new Float32Array(2 * (WHITE + 1));
  /** Which colour does a leap end at? */
  readonly targets = WALL_COLOURS.map((colour) => leap({ input: seen(colour) }));
  private readonly random: Random;
  private x: number;
  private y: number;
  private heading: number;
  private leaping = false;
  private wanderLeft = 0;

  constructor(seed: number) {
    this.random = new Random(seed, 'compass world');
    [this.x, this.y, this.heading] = [SIDE, SIDE, 4].map((count) => this.random.integer(count));
    this.look();
  }

  answer(target: number): number {
    return Number(this.wallAhead() === target);
  }

  step(): GvfTransition {
    const { action, probability } = this.choose();
    if (action !== FORWARD) this.heading = (this.heading + (action === RIGHT ? 1 : 3)) % 4;
    else if (!this.blocked()) {
      this.x += Number(this.heading === EAST) - Number(this.heading === WEST);
      this.y += Number(this.heading === SOUTH) - Number(this.heading === NORTH);
    }
    if (this.blocked()) this.leaping = false;
    this.look();
    return { observation: this.observation, action, probability };
  }

  private choose(): { action: number; probability: number } {
    if (this.leaping) return { action: FORWARD, probability: 1 };
    if (this.wanderLeft > 0) {
      this.wanderLeft--;
      return { action: this.random.integer(3), probability: 1 / 3 };
    }
    const option = this.random.integer(5);
    this.leaping = option === 3;
    if (option === 4) this.wanderLeft = WANDER_STEPS - 1;
    const action = option === 4 ? this.random.integer(3) : this.leaping ? FORWARD : option;
    // Summed over the options that can begin with the action.
    return { action, probability: (1 + 1 / 3 + Number(action === FORWARD)) / 5 };
  }

  private blocked(): boolean {
    const along = this.heading === NORTH || this.heading === SOUTH ? this.y : this.x;
    return along === (this.heading === NORTH || this.heading === WEST ? 0 : SIDE - 1);
  }

  private wallAhead(): number {
    return this.heading === WEST && this.y === 0 ? GREEN : this.heading;
  }

  private look(): void {
    const ahead = this.blocked() ? this.wallAhead() : WHITE;
    for (let colour = 0; colour <= WHITE; colour++) {
      this.observation[seen(colour)] = Number(colour === ahead);
      this.observation[seen(colour) + 1] = Number(colour !== ahead);
    }
  }
}
