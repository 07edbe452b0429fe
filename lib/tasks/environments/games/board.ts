/** What the games share: a 10×10 board with a channel for each kind of object, and sticky actions. */
import * as v from 'valibot';
import { clamp } from '../../../core/numbers.js';
import { fraction, options, parse } from '../../../core/options.js';
import type { Random } from '../../../core/random.js';
import type { Environment } from '../environment.js';
import { episodic } from '../episodic.js';
import { maxStepsOption, type GameOptions } from '../options.js';

export const SIDE = 10;
/** The rightmost column and the bottom row. */
export const LAST = SIDE - 1;

export type Move = 'wait' | 'left' | 'up' | 'right' | 'down' | 'fire';

export interface Cell {
  x: number;
  y: number;
}

/** Something that travels along its row; `heading` is −1 or 1. */
export interface Mover extends Cell {
  heading: number;
}

/** Turns on a cell of a channel. A cell off the board is ignored. */
export type Mark<Channel> = (channel: Channel, x: number, y: number) => void;

export interface Game<Channel extends string> {
  /** Plays one frame, and returns its reward. */
  play(move: Move): number;
  readonly over: boolean;
  draw(mark: Mark<Channel>): void;
}

export function onBoard({ x, y }: Cell): boolean {
  return x >= 0 && x < SIDE && y >= 0 && y < SIDE;
}

export function together(a: Cell, b: Cell): boolean {
  return a.x === b.x && a.y === b.y;
}

/** Moves a player by one cell, keeping it on the board and between two rows. */
export function steer(player: Cell, move: Move, top = player.y, bottom = player.y): void {
  player.x = clamp(player.x + Number(move === 'right') - Number(move === 'left'), 0, LAST);
  player.y = clamp(player.y + Number(move === 'down') - Number(move === 'up'), top, bottom);
}

/** Moves each by one cell, and returns those still on the board. */
export function travel<M extends Mover>(movers: M[]): M[] {
  for (const mover of movers) mover.x += mover.heading;
  return movers.filter(onBoard);
}

/** A mover on row `y` at the left or right edge, heading inwards. */
export function enter(y: number, heading: number): Mover {
  return { x: heading > 0 ? 0 : LAST, y, heading };
}

export function eitherWay(random: Random): number {
  return 2 * random.integer(2) - 1;
}

/** Counts frames towards an event. */
export class Timer {
  private frames = 0;

  /** Counts a frame, and is true once in every `period`. */
  due(period: number): boolean {
    if (++this.frames < period) return false;
    this.frames = 0;
    return true;
  }
}

interface Rules<Channel extends string> {
  name: string;
  channels: readonly Channel[];
  /** What each action does. */
  moves: readonly Move[];
  maxSteps?: number;
  begin(random: Random): Game<Channel>;
}

const schema = options({ maxSteps: maxStepsOption, sticky: v.optional(fraction, 0.1) });

export function gameEnvironment<Channel extends string>(
  rules: Rules<Channel>,
  settings: GameOptions,
): Environment {
  const { channels, moves } = rules;
  const { sticky, maxSteps = rules.maxSteps ?? 10_000 } = parse(`${rules.name}()`, schema, settings);
  const spaces = { observations: [SIDE, SIDE, channels.length], actions: { count: moves.length } };
  return episodic<number>(spaces, maxSteps, (random) => {
    const game = rules.begin(random);
    let move: Move = 'wait';
    return {
      advance(action) {
        if (random.uniform() >= sticky) move = moves[action];
        return game.play(move);
      },
      get terminated() {
        return game.over;
      },
      observe() {
        const image = new Float32Array(channels.length * SIDE * SIDE);
        game.draw((channel, x, y) => {
          if (onBoard({ x, y })) image[(y * SIDE + x) * channels.length + channels.indexOf(channel)] = 1;
        });
        return image;
      },
    };
  });
}
