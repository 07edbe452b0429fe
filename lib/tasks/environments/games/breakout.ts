/** Breakout, after the rules in Young and Tian 2019. */
import type { Environment } from '../environment.js';
import type { GameOptions } from '../options.js';
import {
  eitherWay,
  enter,
  gameEnvironment,
  LAST,
  SIDE,
  steer,
  together,
  type Cell,
  type Game,
  type Mark,
  type Move,
  type Mover,
} from './board.js';

const channels = ['paddle', 'ball', 'trail', 'brick'] as const;
type Channel = (typeof channels)[number];

const BRICK_ROWS = 3;

/** Rows 1 to 3, which leaves the ball a way behind the wall. */
function wall(): Cell[] {
  return Array.from({ length: BRICK_ROWS * SIDE }, (_, i) => ({ x: i % SIDE, y: 1 + Math.floor(i / SIDE) }));
}

/** @internal */
export class Breakout implements Game<Channel> {
  readonly paddle = { x: 4, y: LAST };
  bricks = wall();
  /** 1 downwards, −1 upwards. */
  fall = 1;
  over = false;
  private trail: Cell;

  constructor(readonly ball: Mover) {
    this.trail = { ...ball };
  }

  play(move: Move): number {
    const { ball, paddle } = this;
    steer(paddle, move);
    this.trail = { ...ball };
    if (ball.x + ball.heading < 0 || ball.x + ball.heading > LAST) ball.heading *= -1;
    else ball.x += ball.heading;
    if (ball.y + this.fall < 0) this.fall = 1;

    const ahead = { x: ball.x, y: ball.y + this.fall };
    const brick = this.bricks.findIndex((cell) => together(cell, ahead));
    if (brick >= 0) {
      this.bricks.splice(brick, 1);
      this.fall *= -1;
      return 1;
    }
    if (ahead.y < LAST) ball.y = ahead.y;
    else this.reachBottom();
    return 0;
  }

  /** The top of the paddle sends the ball onwards, and its corner sends it back. */
  private reachBottom(): void {
    const { ball, paddle } = this;
    if (paddle.x !== this.trail.x && paddle.x !== ball.x) {
      ball.y = LAST;
      this.over = true;
      return;
    }
    if (paddle.x !== this.trail.x) ball.heading *= -1;
    this.fall = -1;
    if (this.bricks.length === 0) this.bricks = wall();
  }

  draw(mark: Mark<Channel>): void {
    mark('paddle', this.paddle.x, this.paddle.y);
    mark('ball', this.ball.x, this.ball.y);
    mark('trail', this.trail.x, this.trail.y);
    for (const { x, y } of this.bricks) mark('brick', x, y);
  }
}

/** Bounce a ball into three rows of bricks, for 1 each. Actions: wait, left, right. */
export function breakout(settings: GameOptions = {}): Environment {
  return gameEnvironment(
    {
      name: 'breakout',
      channels,
      moves: ['wait', 'left', 'right'],
      begin: (random) => new Breakout(enter(BRICK_ROWS + 1, eitherWay(random))),
    },
    settings,
  );
}
