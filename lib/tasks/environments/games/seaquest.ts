/** Seaquest, after the rules in Young and Tian 2019. Row 0 is the surface, and the bottom row holds the gauges. */
import type { Random } from '../../../core/random.js';
import type { Environment } from '../environment.js';
import type { GameOptions } from '../options.js';
import {
  eitherWay,
  enter,
  gameEnvironment,
  LAST,
  SIDE,
  steer,
  Timer,
  together,
  travel,
  type Game,
  type Mark,
  type Move,
  type Mover,
} from './board.js';

const channels = [
  'front',
  'back',
  'shot',
  'trail',
  'torpedo',
  'fish',
  'submarine',
  'oxygen',
  'rescued',
  'diver',
] as const;
type Channel = (typeof channels)[number];

const FULL_OXYGEN = 200;
const FULL_LOAD = 6;
const FRAMES_A_SHOT = 5;
const FRAMES_A_TORPEDO = 10;
const FRAMES_A_DIVER = 30;
const DIVER_PERIOD = 5;
const SUBMARINE_SHARE = 1 / 3;

/** @internal */
export class Seaquest implements Game<Channel> {
  readonly player: Mover = { x: 5, y: 0, heading: -1 };
  enemies: (Mover & { kind: 'fish' | 'submarine' })[] = [];
  divers: Mover[] = [];
  shots: Mover[] = [];
  torpedoes: Mover[] = [];
  oxygen = FULL_OXYGEN;
  rescued = 0;
  level = 0;
  over = false;
  private reload = 0;
  private readonly timers = {
    enemy: new Timer(),
    diver: new Timer(),
    move: new Timer(),
    swim: new Timer(),
    fire: new Timer(),
  };

  constructor(private readonly random: Random) {}

  play(move: Move): number {
    const { player, timers } = this;
    const wasUnder = player.y > 0;
    steer(player, move, 0, LAST - 1);
    if (move === 'left' || move === 'right') player.heading = move === 'left' ? -1 : 1;
    if (--this.reload <= 0 && move === 'fire') {
      this.shots.push({ ...player });
      this.reload = FRAMES_A_SHOT;
    }
    // Contact is judged after each side's move, so that nothing passes through anything.
    this.shots = travel(this.shots);
    let reward = this.touch();
    if (timers.fire.due(FRAMES_A_TORPEDO)) {
      for (const { kind, ...mover } of this.enemies) if (kind === 'submarine') this.torpedoes.push(mover);
    }
    this.torpedoes = travel(this.torpedoes);
    if (timers.move.due(Math.max(2, 5 - Math.floor(this.level / 2)))) this.enemies = travel(this.enemies);
    if (timers.swim.due(DIVER_PERIOD)) this.divers = travel(this.divers);
    this.spawn();
    reward += this.touch();

    if (player.y > 0) this.over ||= --this.oxygen === 0;
    else if (wasUnder) reward += this.surface();
    return reward;
  }

  /** Settles every contact, and returns the number of enemies shot. */
  private touch(): number {
    const { enemies, player } = this;
    for (const shot of this.shots) {
      const target = this.enemies.find((enemy) => together(enemy, shot));
      if (target === undefined) continue;
      this.enemies = this.enemies.filter((enemy) => enemy !== target);
      this.shots = this.shots.filter((other) => other !== shot);
    }
    const diver = this.divers.findIndex((cell) => together(cell, player));
    if (diver >= 0 && this.rescued < FULL_LOAD) this.rescued += this.divers.splice(diver, 1).length;
    this.over ||= [...this.enemies, ...this.torpedoes].some((danger) => together(danger, player));
    return enemies.length - this.enemies.length;
  }

  private surface(): number {
    if (this.rescued === 0) {
      this.over = true;
      return 0;
    }
    const full = this.rescued === FULL_LOAD;
    const reward = full ? this.oxygenCells() : 0;
    this.rescued = full ? 0 : this.rescued - 1;
    this.oxygen = FULL_OXYGEN;
    this.level++;
    return reward;
  }

  private spawn(): void {
    const { random, timers } = this;
    if (timers.diver.due(FRAMES_A_DIVER))
      this.divers.push(enter(1 + random.integer(LAST - 1), eitherWay(random)));
    if (!timers.enemy.due(Math.max(2, 20 - this.level))) return;
    // The enemies of one row all head the same way.
    const row = 1 + random.integer(LAST - 1);
    const heading = this.enemies.find(({ y }) => y === row)?.heading ?? eitherWay(random);
    this.enemies.push({
      ...enter(row, heading),
      kind: random.uniform() < SUBMARINE_SHARE ? 'submarine' : 'fish',
    });
  }

  private oxygenCells(): number {
    return Math.floor((this.oxygen * SIDE) / FULL_OXYGEN);
  }

  draw(mark: Mark<Channel>): void {
    const withTrail = (channel: Channel, trail: Channel, { x, y, heading }: Mover): void => {
      mark(channel, x, y);
      mark(trail, x - heading, y);
    };
    withTrail('front', 'back', this.player);
    for (const enemy of this.enemies) withTrail(enemy.kind, 'trail', enemy);
    for (const diver of this.divers) withTrail('diver', 'trail', diver);
    for (const { x, y } of this.shots) mark('shot', x, y);
    for (const { x, y } of this.torpedoes) mark('torpedo', x, y);
    for (let i = 0; i < this.oxygenCells(); i++) mark('oxygen', i, LAST);
    for (let i = 0; i < this.rescued; i++) mark('rescued', LAST - i, LAST);
  }
}

/** Shoot enemies, for 1 each, and bring divers up before the oxygen runs out. Actions: wait, left, up, right, down, fire. */
export function seaquest(settings: GameOptions = {}): Environment {
  return gameEnvironment(
    {
      name: 'seaquest',
      channels,
      moves: ['wait', 'left', 'up', 'right', 'down', 'fire'],
      begin: (random) => new Seaquest(random),
    },
    settings,
  );
}
