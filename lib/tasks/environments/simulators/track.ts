import type { Random } from '../../../core/random.js';

/** Half the side of the square field, in metres. */
export const FIELD = 128;
export const TILES = 100;
const HALF_WIDTH = 6;
const MEAN_RADIUS = 72;
/** The most that each harmonic, from the second on, adds to the radius. */
const RIPPLES = [14, 12, 10, 6];
const SAMPLES = 6 * TILES;

/** A random closed road around the centre of the field, driven anticlockwise and cut into tiles of equal angle. */
export class Track {
  /** The tile of each square metre, or −1 for grass. */
  private readonly cells = new Int8Array(4 * FIELD * FIELD).fill(-1);
  private readonly harmonics: { size: number; phase: number }[];

  constructor(random: Random) {
    this.harmonics = RIPPLES.map((most) => ({
      size: random.uniform(0.4, 1) * most,
      phase: random.uniform(0, 2 * Math.PI),
    }));
    // The road is the union of discs on the centre line, and a cell belongs to the tile of the nearest centre.
    const nearest = new Float32Array(this.cells.length).fill(HALF_WIDTH ** 2);
    for (let sample = 0; sample < SAMPLES; sample++) {
      const [x, y] = this.centre(sample / SAMPLES).map((metres) => metres + FIELD);
      const tile = Math.floor((sample * TILES) / SAMPLES);
      for (let row = Math.floor(y - HALF_WIDTH); row <= y + HALF_WIDTH; row++) {
        for (let column = Math.floor(x - HALF_WIDTH); column <= x + HALF_WIDTH; column++) {
          const across = column + 0.5 - x;
          const along = row + 0.5 - y;
          const distance = across * across + along * along;
          const cell = row * 2 * FIELD + column;
          if (distance >= nearest[cell]) continue;
          nearest[cell] = distance;
          this.cells[cell] = tile;
        }
      }
    }
  }

  /** The point of the centre line at this share of a turn around the field. */
  centre(share: number): [number, number] {
    const angle = 2 * Math.PI * share;
    const radius = this.harmonics.reduce(
      (sum, { size, phase }, i) => sum + size * Math.cos((i + 2) * angle + phase),
      MEAN_RADIUS,
    );
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  }

  /** The tile under a point, or −1 off the road. */
  tileAt(x: number, y: number): number {
    return onField(x, y) ? this.cells[((y + FIELD) | 0) * 2 * FIELD + ((x + FIELD) | 0)] : -1;
  }
}

export function onField(x: number, y: number): boolean {
  return Math.abs(x) < FIELD - 1 && Math.abs(y) < FIELD - 1;
}
