/** Asterix, after the rules in Young and Tian 2019. */
import type { Random } from '../../../core/random.js';
import type { Environment } from '../environment.js';
import type { GameOptions } from '../options.js';
import {
  eitherWay,
  enter,
  gameEnvironment,
  LAST,
  steer,
  Timer,
  together,
  travel,
  type Game,
  type Mark,
  type Move,
  type Mover,
} from './board.js';

const channels = ['player', 'enemy', 'trail', 'treasure'] as const;
type Channel = (typeof channels)[number];

const LANES = [1, 2, 3, 4, 5, 6, 7, 8];
const FRAMES_A_LEVEL = 100;
const TREASURE_SHARE = 1 / 3;

/** @internal */
export class Asterix implements Game<Channel> {
  readonly player = { x: 5, y: 5 };
  things: (Mover & { kind: 'enemy' | 'treasure' })[] = [];
  frames = 0;
  over = false;
  private readonly moving = new Timer();
  private readonly spawning = new Timer();

  constructor(private readonly random: Random) {}

  play(move: Move): number {
    const level = Math.floor(this.frames++ / FRAMES_A_LEVEL);
    steer(this.player, move, 1, LAST - 1);
    // Contact is judged after each side's move, so that nothing passes through the player.
    const reward = this.touch();
    if (this.over) return reward;
    if (this.moving.due(5 - Math.floor(level / 2))) this.things = travel(this.things);
    if (this.spawning.due(10 - level)) this.spawn();
    return reward + this.touch();
  }

  private touch(): number {
    const touched = this.things.findIndex((thing) => together(thing, this.player));
    if (touched < 0) return 0;
    this.over = this.things[touched].kind === 'enemy';
    return this.over ? 0 : this.things.splice(touched, 1).length;
  }

  private spawn(): void {
    const { random, things } = this;
    const free = LANES.filter((lane) => things.every(({ y }) => y !== lane));
    if (free.length === 0) return;
    const kind = random.uniform() < TREASURE_SHARE ? 'treasure' : 'enemy';
    things.push({ ...enter(free[random.integer(free.length)], eitherWay(random)), kind });
  }

  draw(mark: Mark<Channel>): void {
    mark('player', this.player.x, this.player.y);
    for (const { kind, x, y, heading } of this.things) {
      mark(kind, x, y);
      mark('trail', x - heading, y);
    }
  }
}

/** Collect treasure, for 1 each, and avoid enemies. Actions: wait, left, up, right, down. */
export function asterix(settings: GameOptions = {}): Environment {
  return gameEnvironment(
    {
      name: 'asterix',
      channels,
      moves: ['wait', 'left', 'up', 'right', 'down'],
      begin: (random) => new Asterix(random),
    },
    settings,
  );
}
