/** Space Invaders, after the rules in Young and Tian 2019. */
import type { Environment } from '../environment.js';
import type { GameOptions } from '../options.js';
import {
  gameEnvironment,
  LAST,
  onBoard,
  steer,
  Timer,
  together,
  type Cell,
  type Game,
  type Mark,
  type Move,
} from './board.js';

const channels = ['cannon', 'alien', 'alienLeft', 'alienRight', 'shot', 'bomb'] as const;
type Channel = (typeof channels)[number];

const FRAMES_A_SHOT = 5;
const FRAMES_A_BOMB = 10;
const FIRST_PERIOD = 12;
const LEAST_PERIOD = 6;

/** Four rows of six. */
function wave(): Cell[] {
  return Array.from({ length: 24 }, (_, i) => ({ x: 2 + (i % 6), y: Math.floor(i / 6) }));
}

function fly(bullets: Cell[], fall: number): Cell[] {
  return bullets.map(({ x, y }) => ({ x, y: y + fall })).filter(onBoard);
}

/** @internal */
export class SpaceInvaders implements Game<Channel> {
  readonly cannon = { x: 5, y: LAST };
  aliens = wave();
  heading = -1;
  shots: Cell[] = [];
  bombs: Cell[] = [];
  /** The frames between the moves of a wave. With fewer aliens than that, it is their number. */
  period = FIRST_PERIOD;
  over = false;
  private reload = 0;
  private readonly marching = new Timer();
  private readonly bombing = new Timer();

  play(move: Move): number {
    const { cannon } = this;
    steer(cannon, move);
    if (--this.reload <= 0 && move === 'fire') {
      this.shots.push({ ...cannon });
      this.reload = FRAMES_A_SHOT;
    }
    this.shots = fly(this.shots, -1);
    this.bombs = fly(this.bombs, 1);
    let reward = this.strike();
    if (this.marching.due(Math.min(this.period, this.aliens.length))) this.march();
    reward += this.strike();
    if (this.aliens.length === 0) {
      this.aliens = wave();
      this.period = Math.max(LEAST_PERIOD, this.period - 1);
    }
    if (this.bombing.due(FRAMES_A_BOMB)) this.bombs.push({ ...this.nearestAlien() });
    this.over = this.bombs.some((bomb) => together(bomb, cannon)) || this.aliens.some(({ y }) => y === LAST);
    return reward;
  }

  /** Removes each shot that has met an alien, with that alien, and counts them. */
  private strike(): number {
    const { aliens, shots } = this;
    this.aliens = aliens.filter((alien) => !shots.some((shot) => together(shot, alien)));
    this.shots = shots.filter((shot) => !aliens.some((alien) => together(shot, alien)));
    return aliens.length - this.aliens.length;
  }

  private march(): void {
    const blocked = this.aliens.some(({ x, y }) => !onBoard({ x: x + this.heading, y }));
    if (blocked) this.heading *= -1;
    this.aliens = this.aliens.map(({ x, y }) => (blocked ? { x, y: y + 1 } : { x: x + this.heading, y }));
  }

  /** The lowest alien of the column nearest to the cannon. */
  private nearestAlien(): Cell {
    const distance = ({ x }: Cell): number => Math.abs(x - this.cannon.x);
    return this.aliens.reduce((a, b) => ((distance(b) - distance(a) || a.y - b.y) < 0 ? b : a));
  }

  draw(mark: Mark<Channel>): void {
    mark('cannon', this.cannon.x, this.cannon.y);
    for (const { x, y } of this.aliens) {
      mark('alien', x, y);
      mark(this.heading < 0 ? 'alienLeft' : 'alienRight', x, y);
    }
    for (const { x, y } of this.shots) mark('shot', x, y);
    for (const { x, y } of this.bombs) mark('bomb', x, y);
  }
}

/** Shoot waves of aliens, for 1 each, before they land or bomb the cannon. Actions: wait, left, right, fire. */
export function spaceInvaders(settings: GameOptions = {}): Environment {
  return gameEnvironment(
    {
      name: 'spaceInvaders',
      channels,
      moves: ['wait', 'left', 'right', 'fire'],
      begin: () => new SpaceInvaders(),
    },
    settings,
  );
}
