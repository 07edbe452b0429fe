import type { Random } from '../../../core/random.js';

/**
 * The (μ/μ_w, λ) covariance matrix adaptation evolution strategy, which seeks the highest score. The constants are
 * the usual ones, with positive weights only. A Cholesky factor stands in for the covariance's symmetric root,
 * which spares an eigendecomposition. All its state is in `arrays`.
 */
export class CmaEs {
  readonly arrays: Record<'mean' | 'covariance' | 'path' | 'stepPath' | 'draws' | 'progress', Float64Array>;
  /** Lower triangular, with root · rootᵀ = covariance. */
  private readonly root: Float64Array;
  /** Of the better half of a generation, best first. */
  private readonly weights: number[];

  constructor(
    private readonly size: number,
    readonly population: number,
    deviation: number,
    private readonly random: Random,
  ) {
    const raw = Array.from({ length: population >> 1 }, (_, i) => Math.log((population + 1) / 2 / (i + 1)));
    const total = raw.reduce((a, b) => a + b);
    this.weights = raw.map((weight) => weight / total);
    this.root = new Float64Array(size * size);
    this.arrays = {
      mean: new Float64Array(size),
      covariance: this.root.map((_, i) => (i % (size + 1) === 0 ? 1 : 0)),
      path: new Float64Array(size),
      stepPath: new Float64Array(size),
      draws: Float64Array.from({ length: population * size }, () => random.normal()),
      // The step size σ, and the number of generations so far.
      progress: Float64Array.of(deviation, 0),
    };
    this.factorise();
  }

  /** One member of the current generation. */
  candidate(index: number): Float64Array {
    const { mean, progress } = this.arrays;
    return this.step(index).map((y, i) => mean[i] + progress[0] * y);
  }

  /** Moves the distribution towards the members with the highest scores, and draws the next generation. */
  tell(scores: ArrayLike<number>): void {
    const { size: n, weights } = this;
    const { mean, covariance, path, stepPath, draws, progress } = this.arrays;
    const mass = 1 / weights.reduce((sum, weight) => sum + weight * weight, 0); // μ_eff
    const stepRate = (mass + 2) / (n + mass + 5); // c_σ
    const damping = 1 + stepRate + 2 * Math.max(0, Math.sqrt((mass - 1) / (n + 1)) - 1); // d_σ
    const pathRate = (4 + mass / n) / (n + 4 + (2 * mass) / n); // c_c
    const rankOne = 2 / ((n + 1.3) ** 2 + mass); // c_1
    const rankMu = Math.min(1 - rankOne, (2 * (mass - 2 + 1 / mass)) / ((n + 2) ** 2 + mass)); // c_μ
    const expectedLength = Math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)); // E‖N(0, I)‖

    const ranking = Array.from(scores, (_, i) => i).sort((a, b) => scores[b] - scores[a]);
    const steps = weights.map((_, k) => this.step(ranking[k]));
    const shift = mean.map((_, i) => weights.reduce((sum, weight, k) => sum + weight * steps[k][i], 0));
    for (let i = 0; i < n; i++) {
      const draw = weights.reduce((sum, weight, k) => sum + weight * draws[ranking[k] * n + i], 0);
      stepPath[i] = (1 - stepRate) * stepPath[i] + Math.sqrt(stepRate * (2 - stepRate) * mass) * draw;
      mean[i] += progress[0] * shift[i];
    }
    const length = Math.sqrt(stepPath.reduce((sum, p) => sum + p * p, 0)) / expectedLength;
    progress[0] *= Math.exp((stepRate / damping) * (length - 1));
    progress[1]++;

    // While σ is still growing fast, the path would stretch the covariance for no reason.
    const stalled = length / Math.sqrt(1 - (1 - stepRate) ** (2 * progress[1])) >= 1.4 + 2 / (n + 1);
    const pathShare = pathRate * (2 - pathRate);
    const kept = 1 - rankOne - rankMu + (stalled ? rankOne * pathShare : 0);
    for (let i = 0; i < n; i++) {
      path[i] = (1 - pathRate) * path[i] + (stalled ? 0 : Math.sqrt(pathShare * mass) * shift[i]);
      for (let j = 0; j <= i; j++) {
        let spread = 0;
        for (let k = 0; k < weights.length; k++) spread += weights[k] * steps[k][i] * steps[k][j];
        covariance[i * n + j] = kept * covariance[i * n + j] + rankOne * path[i] * path[j] + rankMu * spread;
      }
    }
    this.factorise();
    for (let i = 0; i < draws.length; i++) draws[i] = this.random.normal();
  }

  /** Brings the root up to date with the covariance, of which only the lower triangle is kept. */
  factorise(): void {
    const { size: n, root } = this;
    const { covariance } = this.arrays;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) {
        let rest = covariance[i * n + j];
        for (let k = 0; k < j; k++) rest -= root[i * n + k] * root[j * n + k];
        // Rounding can take a nearly singular covariance's pivot below zero.
        root[i * n + j] =
          j < i ? rest / root[j * n + j] : Math.sqrt(Math.max(rest, 1e-14 * covariance[i * n + i]));
      }
    }
  }

  /** y = root · z */
  private step(index: number): Float64Array {
    const { size: n, root } = this;
    const { mean, draws } = this.arrays;
    return mean.map((_, i) => {
      let sum = 0;
      for (let j = 0; j <= i; j++) sum += root[i * n + j] * draws[index * n + j];
      return sum;
    });
  }
}
