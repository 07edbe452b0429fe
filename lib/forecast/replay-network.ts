import { Random } from '../core/random.js';
import { nest, take, unnest, vector } from '../io/checkpoint.js';
import { type Layer, Network } from '../models/network.js';
import { adam } from '../models/optimizers.js';
import { WeightOptimizer } from '../models/weights.js';
import type { Replay } from './replay.js';
import { clamp } from './scale.js';
import type { SelfSaving, Tensors } from './state.js';
import { T } from './tune.js';

const HIDDEN = T('hidden', 48);
const BATCH = T('batch', 32);
const EVERY = T('every', 2);
const AVERAGE = T('average', 200),
  RECENT = T('recentShare', 0.25),
  WINDOW = T('window', 500),
  SMOOTH = T('smooth', 0.05),
  DECAY = T('decay', 0),
  NOISE = T('noise', 0),
  DROP = T('drop', 0),
  WEIGH = T('weigh', 0);
/** What the outputs forecast: the median and the ends of the interval, each from a starting guess. */
const QUANTILES = [0.5, 0.05, 0.95];
const STARTS = [0, -1.5, 1.5];
const noiseRandom = new Random(0, 'noise');
const NOISES = Float32Array.from({ length: 8192 }, () => NOISE * noiseRandom.normal());
const MASKS = Float32Array.from({ length: 8192 }, () => (noiseRandom.uniform() < DROP ? 0 : 1 / (1 - DROP)));

const LAYERS: Layer[] = [
  { kind: 'dense', units: HIDDEN },
  { kind: 'activation', name: 'leakyRelu' },
  { kind: 'dense', units: T('hidden2', 48) },
  { kind: 'activation', name: 'leakyRelu' },
  { kind: 'dense', units: QUANTILES.length, gain: 0.1 },
];

/** A network that learns quantiles from rows drawn from the replay buffer, and a running average of its weights. */
export class ReplayNetwork implements SelfSaving {
  private readonly network: Network;
  private readonly average: Network;
  private readonly optimizer: WeightOptimizer;
  private readonly random: Random;
  private readonly targets = new Float64Array(BATCH);
  private readonly weights = new Float64Array(BATCH);

  constructor(width: number, seed: number) {
    this.network = new Network({ inputs: width, layers: LAYERS, batch: BATCH, seed });
    this.average = new Network({ inputs: width, layers: LAYERS, seed });
    this.optimizer = new WeightOptimizer(
      this.network,
      adam({ rate: T('rate', 1e-3), weightDecay: T('wd', 1e-3) }),
    );
    this.random = new Random(seed, 'replay');
  }

  /** Writes the three quantiles of the averaged network, and then the median of the latest one. */
  predict(x: Float32Array, into: Float64Array): void {
    const quantiles = this.average.evaluate(x);
    for (let i = 0; i < QUANTILES.length; i++) into[i] = quantiles[i] + STARTS[i];
    into[QUANTILES.length] = this.network.evaluate(x)[0];
  }

  /** Learns from the `count` rows up to `newest`. Returns whether the weights are still finite. */
  learn(replay: Replay, newest: number, count: number): boolean {
    if (newest % EVERY !== 0) return true;
    const { network, targets, random } = this;
    let rows = 0;
    for (let draw = 0; draw < BATCH; draw++) {
      const reach = draw < RECENT * BATCH ? Math.min(count, WINDOW) : count;
      const index = newest - (draw < EVERY && draw < count ? draw : random.integer(reach));
      targets[rows] = replay.outcomes[index % replay.capacity];
      this.weights[rows] = WEIGH
        ? clamp(replay.units[index % replay.capacity] / replay.units[newest % replay.capacity] || 1, 0.3, 3)
        : 1;
      if (!Number.isNaN(targets[rows])) replay.read(index, network.input, rows++ * replay.width);
    }
    if (rows === 0) return true;
    if (NOISE || DROP) {
      const { input } = network;
      for (let i = 0, k = random.integer(8192); i < input.length; i++, k = (k + 1) & 8191)
        input[i] = input[i] * MASKS[k] + NOISES[k];
    }
    const output = network.forward(rows);
    for (let row = 0, at = 0; row < rows; row++) {
      for (let i = 0; i < QUANTILES.length; i++, at++) {
        // The slope of the pinball loss, with its corner rounded.
        const above = clamp((output[at] + STARTS[i] - targets[row]) / SMOOTH, -1, 1);
        network.cotangent[at] = (above + 1 - 2 * QUANTILES[i]) * this.weights[row];
      }
    }
    network.backward();
    const updates = newest / EVERY;
    this.optimizer.rateFactor = 1 / (1 + DECAY * Math.sqrt(Math.min(newest, 16000) / 1000));
    const finite = this.optimizer.step(network.gradient, 1 / BATCH);
    this.average.averageFrom(network, 1 / Math.min(1 + updates / 8, AVERAGE));
    return finite;
  }

  /** Takes the weights of a network with fewer inputs. The new inputs start with no effect. */
  inherit(narrower: ReplayNetwork): void {
    for (const name of ['network', 'average'] as const) {
      const parameters = narrower[name].parameters();
      const [from, to] = [narrower[name].inputs, this[name].inputs];
      const weight = new Float32Array(HIDDEN * to);
      for (let unit = 0; unit < HIDDEN; unit++) {
        weight.set(parameters['0.weight'].subarray(unit * from, (unit + 1) * from), unit * to);
      }
      this[name].setParameters({ ...parameters, '0.weight': weight });
    }
  }

  snapshot(): Tensors {
    return {
      ...nest('latest', this.network.snapshot()),
      ...nest('average', this.average.snapshot()),
      ...nest('optimizer', this.optimizer.snapshot()),
      random: vector(Int32Array.from(this.random.state)),
    };
  }

  restore(tensors: Tensors): void {
    this.network.restore(unnest('latest', tensors));
    this.average.restore(unnest('average', tensors));
    this.optimizer.restore(unnest('optimizer', tensors));
    this.random.state = [...take(tensors, 'random', Int32Array, 4)];
  }

  dispose(): void {
    this.optimizer.dispose();
    this.network.dispose();
    this.average.dispose();
  }
}
