/** The models of one horizon. Each forecasts the change from the last value, in the units of its row. */
import { DivergenceError } from '../core/errors.js';
import type { Context } from './context.js';
import { COLUMNS, Features, NESTED } from './features.js';
import { LeastSquares } from './least-squares.js';
import { Mixer } from './mixer.js';
import { Replay } from './replay.js';
import { ReplayNetwork } from './replay-network.js';
import { clamp } from './scale.js';
import type { Stateful } from './state.js';

export interface EnsembleOptions {
  horizon: number;
  /** The rows that are kept to learn from. */
  replay: number;
  seed: number;
}

/** The last value, three least-squares fits, and the network's averaged and latest weights. */
const PRIORS = [1, 1, 1, 1, 3, 1];
const MODELS = PRIORS.length;
/** In units. A larger change is learned from as one of this size. */
const LARGEST_OUTCOME = 1000;

/** Whole vectors on every instruction set, with room for some inputs to come. */
function widthFor(context: Context): number {
  return 16 * Math.ceil((COLUMNS + context.inputs.size) / 16);
}

export class Ensemble implements Stateful {
  readonly saved = ['features', 'mixer', 'forecasts', 'replay', 'linear', 'network'];
  readonly features: Features;
  /** Of the latest row: the mixture's forecast, and the network's distances to the ends of the interval. */
  change = 0;
  below = 0;
  above = 0;
  readonly mixer: Mixer;
  /** Each model's forecasts whose rows are still to come. */
  readonly forecasts: Float64Array;
  private readonly quantiles = new Float64Array(4);
  private replay: Replay;
  private linear: LeastSquares;
  private network: ReplayNetwork;
  private x: Float32Array;

  constructor(
    private readonly context: Context,
    private readonly options: EnsembleOptions,
    width = widthFor(context),
  ) {
    const { horizon, replay, seed } = options;
    this.features = new Features(context, horizon);
    this.mixer = new Mixer(PRIORS, horizon);
    this.forecasts = new Float64Array(horizon * MODELS);
    this.replay = new Replay(replay + horizon, width);
    this.linear = new LeastSquares(width, NESTED);
    this.network = new ReplayNetwork(width, seed);
    this.x = new Float32Array(width);
  }

  get width(): number {
    return this.replay.width;
  }

  /** Learns from the context's latest row, and forecasts from it. */
  step(): void {
    const { series, leads } = this.context;
    const widened = widthFor(this.context) > this.width;
    if (widened) this.widen(widthFor(this.context));
    if ((leads && this.features.adopt(leads)) || widened) this.refit();
    if (series.now >= this.options.horizon) this.learn(series.now - this.options.horizon);
    this.forecast(series.now);
  }

  dispose(): void {
    this.network.dispose();
  }

  private learn(origin: number): void {
    const { replay, x } = this;
    const { series } = this.context;
    const unit = replay.units[origin % replay.capacity];
    if (series.gap === 0 && unit > 0) {
      const outcome = clamp(
        (series.at(series.now) - series.at(origin)) / unit,
        -LARGEST_OUTCOME,
        LARGEST_OUTCOME,
      );
      replay.outcomes[origin % replay.capacity] = outcome;
      replay.read(origin, x);
      this.linear.learn(x, outcome);
      this.mixer.learn(this.forecasts, (origin % this.options.horizon) * MODELS, outcome);
      (globalThis as { dump?: (...a: unknown[]) => void }).dump?.(
        this.options.horizon,
        this.forecasts,
        (origin % this.options.horizon) * MODELS,
        MODELS,
        outcome,
        unit,
        series.now,
      );
    }
    if (!this.network.learn(replay, origin, Math.min(origin + 1, this.options.replay))) {
      throw new DivergenceError(
        'a weight of the network',
        series.now + 1,
        'Start again, or resume from a checkpoint.',
      );
    }
  }

  private forecast(now: number): void {
    const { replay, x, forecasts, quantiles } = this;
    const unit = this.features.measure();
    const row = now % replay.capacity;
    this.features.write(x, 0, unit);
    replay.x.set(x, row * replay.width);
    replay.units[row] = unit;
    replay.outcomes[row] = NaN;

    const at = (now % this.options.horizon) * MODELS;
    for (let part = 0; part <= NESTED.length; part++) forecasts[at + 1 + part] = this.linear.predict(x, part);
    this.network.predict(x, quantiles);
    forecasts[at + 4] = quantiles[0];
    forecasts[at + 5] = quantiles[3];
    this.change = unit * this.mixer.mix(forecasts, at);
    const least = 0.02 + 0.1 * Math.abs(quantiles[2] - quantiles[1]);
    this.below = unit * Math.max(quantiles[0] - quantiles[1], least);
    this.above = unit * Math.max(quantiles[2] - quantiles[0], least);
  }

  /** Makes room for new inputs. */
  private widen(width: number): void {
    const narrower = this.network;
    this.network = new ReplayNetwork(width, this.options.seed);
    this.network.inherit(narrower);
    narrower.dispose();
    this.replay = this.replay.widened(width);
    this.x = new Float32Array(width);
  }

  /** Rewrites the kept rows with the present periods and leads, and fits least squares to them again. */
  private refit(): void {
    const { replay, x } = this;
    const { now } = this.context.series;
    this.linear = new LeastSquares(replay.width, NESTED);
    for (let index = Math.max(0, now - replay.capacity); index < now; index++) {
      const row = index % replay.capacity;
      this.features.writeFound(replay.x, row * replay.width, index, replay.units[row]);
      if (Number.isNaN(replay.outcomes[row])) continue;
      replay.read(index, x);
      this.linear.learn(x, replay.outcomes[row]);
    }
  }
}
