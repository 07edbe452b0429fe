import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random } from '../../lib/core/random.js';
import type { DiscreteActions } from '../../lib/tasks/environments/environment.js';
import { Asterix } from '../../lib/tasks/environments/games/asterix.js';
import type { Move } from '../../lib/tasks/environments/games/board.js';
import { Breakout } from '../../lib/tasks/environments/games/breakout.js';
import { Freeway } from '../../lib/tasks/environments/games/freeway.js';
import { Seaquest } from '../../lib/tasks/environments/games/seaquest.js';
import { SpaceInvaders } from '../../lib/tasks/environments/games/space-invaders.js';
import { asterix, breakout, freeway, seaquest, spaceInvaders } from '../../lib/tasks/environments/index.js';

/** The reward of `frames` frames of one move. */
function hold(game: { play(move: Move): number }, move: Move, frames = 1) {
  return Array.from({ length: frames }, () => game.play(move)).reduce((a, b) => a + b);
}

test.each([
  ['asterix', asterix, 4],
  ['breakout', breakout, 4],
  ['freeway', freeway, 7],
  ['seaquest', seaquest, 10],
  ['space invaders', spaceInvaders, 6],
])(
  '%s: the seed and the actions decide an episode, and the player is always in view',
  (_, make, channels) => {
    const environment = make({ maxSteps: 150 });
    expect(environment.observations).toEqual([10, 10, channels]);
    const play = (seed: number) => {
      const random = new Random(seed);
      const frames = [];
      environment.reset(seed);
      for (let ended = false; !ended;) {
        const result = environment.step(random.integer((environment.actions as DiscreteActions).count));
        const lit = [...result.observation.keys()].filter((i) => result.observation[i] !== 0);
        expect(lit.filter((i) => i % channels === 0)).toHaveLength(1);
        frames.push(`${lit} ${result.reward}`);
        ended = result.terminated || result.truncated;
      }
      return frames;
    };
    fc.assert(
      fc.property(fc.nat(), (seed) => void expect(play(seed)).toEqual(play(seed))),
      { seed: 1, numRuns: 3 },
    );
  },
);

test('a sticky action repeats the last one', () => {
  const paddle = (sticky: number) => {
    const environment = breakout({ sticky });
    environment.reset(1);
    const { observation } = environment.step(2);
    return [...Array(10).keys()].find((x) => observation[(90 + x) * 4]);
  };
  expect([paddle(0), paddle(1)]).toEqual([5, 4]);
});

describe('breakout', () => {
  test('a brick pays 1, breaks and reflects the ball', () => {
    const game = new Breakout({ x: 5, y: 4, heading: 1 });
    game.fall = -1;
    expect(game.play('wait')).toBe(1);
    expect(game.bricks).toHaveLength(29);
    expect(game.bricks).not.toContainEqual({ x: 6, y: 3 });
    expect(game.fall).toBe(1);
  });

  test.each([
    [4, { fall: -1, over: false, ball: { heading: 1 } }],
    [3, { fall: -1, over: false, ball: { heading: -1 } }],
    [5, { over: true }],
  ])('a ball falling rightwards from column %d meets the paddle in column 4', (x, expected) => {
    const game = new Breakout({ x, y: 8, heading: 1 });
    game.play('wait');
    expect(game).toMatchObject(expected);
  });

  test('a player who follows the ball clears the wall, and gets a new one', () => {
    const game = new Breakout({ x: 0, y: 4, heading: 1 });
    const random = new Random(1);
    let score = 0;
    for (let t = 0; t < 3000 && !game.over; t++) {
      const { x, heading } = game.ball;
      game.paddle.x = x + heading * random.integer(2);
      score += game.play('wait');
    }
    expect(game.over).toBe(false);
    expect(score).toBeGreaterThan(60);
  });
});

describe('asterix', () => {
  test.each([
    ['treasure', 1, false],
    ['enemy', 0, true],
  ] as const)('%s is met by walking into it or by waiting for it', (kind, reward, over) => {
    for (const [move, frames] of [
      ['right', 1],
      ['wait', 5],
    ] as const) {
      const game = new Asterix(new Random(1));
      game.things = [{ x: 6, y: 5, heading: -1, kind }];
      expect([hold(game, move, frames), game.over]).toEqual([reward, over]);
    }
  });

  test('things speed up with time, and keep to one a lane', () => {
    const game = new Asterix(new Random(1));
    const thing = { x: 0, y: 1, heading: 1, kind: 'enemy' as const };
    Object.assign(game, { frames: 800, things: [thing] });
    hold(game, 'wait', 4);
    expect(thing.x).toBe(4);
    expect(new Set(game.things.map(({ y }) => y)).size).toBe(3);
  });
});

describe('freeway', () => {
  test('the chicken hops every third frame, and a crossing pays 1', () => {
    const game = new Freeway(new Random(1));
    game.cars = [];
    expect([hold(game, 'up', 24), game.chicken.y]).toEqual([0, 1]);
    expect([hold(game, 'up'), game.chicken.y]).toEqual([1, 9]);
  });

  test('a car sends the chicken back, and wraps around at its own speed', () => {
    const game = new Freeway(new Random(1));
    game.cars = [{ x: 3, y: 8, heading: 1, period: 2 }];
    hold(game, 'up');
    expect(game.chicken.y).toBe(8);
    hold(game, 'wait');
    expect(game.chicken.y).toBe(9);
    hold(game, 'wait', 14);
    expect(game.cars[0].x).toBe(1);
  });

  test('is truncated after 2,500 frames', () => {
    const environment = freeway();
    environment.reset(1);
    expect(Array.from({ length: 2500 }, () => environment.step(1).truncated).indexOf(true)).toBe(2499);
  });
});

describe('space invaders', () => {
  test('a shot removes one alien for 1, and the cannon must reload', () => {
    const game = new SpaceInvaders();
    hold(game, 'fire', 5);
    expect(game.shots).toHaveLength(1);
    expect([hold(game, 'wait'), game.aliens.length, game.shots.length]).toEqual([1, 23, 0]);
  });

  test('the nearest alien bombs a cannon that stands still', () => {
    const game = new SpaceInvaders();
    hold(game, 'wait', 15);
    expect(game).toMatchObject({ over: false, bombs: [{ x: 5, y: 8 }] });
    hold(game, 'wait');
    expect(game.over).toBe(true);
  });

  test('a lone alien moves every frame, drops at the edge, and ends the game by landing', () => {
    const game = new SpaceInvaders();
    game.aliens = [{ x: 1, y: 8 }];
    hold(game, 'wait');
    expect(game).toMatchObject({ over: false, aliens: [{ x: 0, y: 8 }] });
    hold(game, 'wait');
    expect(game).toMatchObject({ over: true, heading: 1 });
  });

  test('a cleared wave brings a faster one', () => {
    const game = new SpaceInvaders();
    game.aliens = [{ x: 5, y: 8 }];
    expect([hold(game, 'fire'), game.aliens.length, game.period]).toEqual([1, 24, 11]);
  });
});

describe('seaquest', () => {
  const submerged = (state: Partial<Seaquest>) => {
    const game = new Seaquest(new Random(1));
    game.play('down');
    return Object.assign(game, state);
  };

  test('a shot removes an enemy for 1', () => {
    const game = submerged({ enemies: [{ x: 2, y: 1, heading: 1, kind: 'fish' }] });
    expect([hold(game, 'fire', 3), game.enemies, game.over]).toEqual([1, [], false]);
  });

  test('a fish kills by contact, and only a submarine from afar', () => {
    const dies = (kind: 'fish' | 'submarine', x: number) => {
      const game = submerged({ enemies: [{ x, y: 1, heading: 1, kind }] });
      hold(game, 'wait', 14);
      return game.over;
    };
    expect([dies('fish', 4), dies('fish', 0), dies('submarine', 0)]).toEqual([true, false, true]);
  });

  test('picks up divers, six at most', () => {
    const game = submerged({ rescued: 5, divers: [6, 7].map((x) => ({ x, y: 1, heading: 1 })) });
    hold(game, 'right', 2);
    expect([game.rescued, game.divers.length]).toEqual([6, 1]);
  });

  test.each([
    [0, 0, { over: true }],
    [3, 0, { over: false, rescued: 2, oxygen: 200, level: 1 }],
    [6, 7, { over: false, rescued: 0, oxygen: 200, level: 1 }],
  ])('surfacing with %d divers pays %d', (rescued, reward, expected) => {
    const game = submerged({ rescued, oxygen: 150 });
    expect(game.play('up')).toBe(reward);
    expect(game).toMatchObject(expected);
  });

  test('ends when the oxygen does', () => {
    const game = submerged({ oxygen: 2 });
    expect([game.play('wait'), game.over, game.play('wait'), game.over]).toEqual([0, false, 0, true]);
  });
});
