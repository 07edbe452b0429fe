/** Freeway, after the rules in Young and Tian 2019. */
import type { Random } from '../../../core/random.js';
import type { Environment } from '../environment.js';
import type { GameOptions } from '../options.js';
import {
  eitherWay,
  gameEnvironment,
  LAST,
  SIDE,
  steer,
  together,
  type Game,
  type Mark,
  type Move,
  type Mover,
} from './board.js';

/** A car's trail is in the channel of its period: the frames between its moves. */
const trails = ['period1', 'period2', 'period3', 'period4', 'period5'] as const;
const channels = ['chicken', 'car', ...trails] as const;
type Channel = (typeof channels)[number];

const FRAMES_A_HOP = 3;

/** @internal */
export class Freeway implements Game<Channel> {
  readonly chicken = { x: 4, y: LAST };
  readonly over = false;
  cars: (Mover & { period: number })[];
  private frames = 0;
  private nextHop = 0;

  constructor(private readonly random: Random) {
    this.cars = Array.from({ length: SIDE - 2 }, (_, lane) => ({ x: 0, y: lane + 1, ...this.drawSpeed() }));
  }

  play(move: Move): number {
    const { chicken } = this;
    if (++this.frames >= this.nextHop && move !== 'wait') {
      steer(chicken, move, 0, LAST);
      this.nextHop = this.frames + FRAMES_A_HOP;
    }
    const crossed = chicken.y === 0;
    if (crossed) this.cars = this.cars.map((car) => ({ ...car, ...this.drawSpeed() }));
    if (crossed || this.hit()) chicken.y = LAST;
    for (const car of this.cars)
      if (this.frames % car.period === 0) car.x = (car.x + car.heading + SIDE) % SIDE;
    if (this.hit()) chicken.y = LAST;
    return Number(crossed);
  }

  private hit(): boolean {
    return this.cars.some((car) => together(car, this.chicken));
  }

  private drawSpeed(): { heading: number; period: number } {
    return { heading: eitherWay(this.random), period: 1 + this.random.integer(trails.length) };
  }

  draw(mark: Mark<Channel>): void {
    mark('chicken', this.chicken.x, this.chicken.y);
    for (const { x, y, heading, period } of this.cars) {
      mark('car', x, y);
      mark(trails[period - 1], (x - heading + SIDE) % SIDE, y);
    }
  }
}

/** Cross eight lanes of traffic, for 1 each time, in 2,500 frames. Actions: wait, up, down. */
export function freeway(settings: GameOptions = {}): Environment {
  return gameEnvironment(
    {
      name: 'freeway',
      channels,
      moves: ['wait', 'up', 'down'],
      maxSteps: 2500,
      begin: (random) => new Freeway(random),
    },
    settings,
  );
}
