/** A sweep over learning rates is one run: a ValueFleet with a member for each rate, all on the same stream. */
import { groupBy } from '../../core/groups.js';
import { Random } from '../../core/random.js';
import { sgd } from '../../models/optimizers.js';
import { Walk } from '../../tasks/prediction/walk.js';
import { ValueFleet } from '../../value/fleet/value-fleet.js';
import type { FiniteMdp } from '../../value/mdp/finite-mdp.js';
import { linear } from '../../value/models/configs.js';
import type { ValueLearnerConfig } from '../../value/value-learner.js';
import { type Metrics, Results, type Setting } from '../results.js';
import { type Bundling, type Search, type Tuned, tuned } from '../tuning.js';
import type { Run } from './common.js';

/** `rate` is one learning rate or, in a run that tries several, their list as JSON. */
export type Swept = { rate: number | string };

export function ratesOf({ rate }: Swept): number[] {
  return typeof rate === 'number' ? [rate] : (JSON.parse(rate) as number[]);
}

const suffix = (rate: number | string): string => ` at rate ${rate}`;

export class RateSweep {
  readonly fleet: ValueFleet;
  private readonly observations: Float32Array;
  private readonly call: { output: Float32Array };

  /** Every member has the config's seed, and begins an episode at `first`. */
  constructor(
    config: ValueLearnerConfig,
    readonly rates: number[],
    first: Float32Array,
    weights?: number[],
  ) {
    this.fleet = new ValueFleet({
      ...config,
      size: rates.length,
      rates,
      seeds: rates.map(() => config.seed ?? 0),
    });
    this.observations = new Float32Array(rates.length * first.length);
    this.call = { output: new Float32Array(rates.length) };
    if (weights) this.fleet.setParameters({ weight: rates.flatMap(() => weights) });
    this.fleet.start(this.forAll(first));
  }

  /** Returns the members' predictions, which are borrowed until the next step. */
  step(observation: Float32Array, reward: number, discount: number, ratio = 1): Float32Array {
    return this.fleet.step({ observation: this.forAll(observation), reward, discount, ratio }, this.call)
      .predictions;
  }

  /** The metrics of the members that have not diverged, each under a name that ends in its rate if there are several. */
  metrics(of: (member: number) => Metrics): Metrics {
    const { diverged } = this.fleet;
    const named = this.rates.flatMap((rate, member) =>
      Object.entries(diverged.includes(member) ? {} : of(member)).map(([name, value]) => [
        this.rates.length > 1 ? name + suffix(rate) : name,
        value,
      ]),
    );
    return Object.fromEntries(named) as Metrics;
  }

  private forAll(observation: Float32Array): Float32Array {
    const { observations } = this;
    for (let at = 0; at < observations.length; at += observation.length)
      for (let i = 0; i < observation.length; i++) observations[at + i] = observation[i];
    return observations;
  }
}

interface LinearSweep extends Omit<Run, 'rate' | 'schedule' | 'look'> {
  rates: number[];
  /** It is measured at each look. */
  error(weights: Float32Array): number;
  /** Called at each look of a run with one rate. */
  look(step: number, error: number): void;
  /** A member's metrics, from its errors at all the looks. */
  summary(errors: number[]): Metrics;
}

/** Sweeps linear learners over the behaviour policy's stream. */
export function sweepRates(mdp: FiniteMdp, run: LinearSweep): Metrics {
  const { rule, rates, steps, looks } = run;
  const walk = new Walk(mdp, new Random(run.seed, 'walk'), run.from);
  const features = walk.observation.length;
  const config = { model: linear({ features }), rule, optimizer: sgd({ rate: 0 }) };
  const sweep = new RateSweep(config, rates, walk.observation, run.weights);
  const errors = rates.map((): number[] => []);
  for (let look = 1, step = 0; look <= looks; look++) {
    for (; step < (look * steps) / looks; step++) {
      const { observation, reward, discount, ratio } = walk.next();
      sweep.step(observation, reward, discount, ratio);
    }
    const { weight } = sweep.fleet.parameters();
    errors.forEach((own, member) =>
      own.push(run.error(weight.subarray(member * features, (member + 1) * features))),
    );
    if (rates.length === 1) run.look(step, errors[0][look - 1]);
  }
  const metrics = sweep.metrics((member) => run.summary(errors[member]));
  sweep.fleet.dispose();
  return metrics;
}

/** `tuned`, with all the learning rates of a setting tried in one run. */
export function tunedInFleets<S extends Setting & Swept>(candidates: S[], search: Search<S>): Tuned<S> {
  const keyOf = (setting: S): string => JSON.stringify({ ...setting, rate: undefined });
  const bundling: Bundling<S> = {
    bundle: (tried) =>
      [...groupBy(tried, keyOf).values()].map((same) => ({
        ...same[0],
        rate: JSON.stringify(same.map(({ rate }) => rate)),
      })),
    unbundle: ({ outcomes }) =>
      new Results(
        outcomes.flatMap(({ setting, seed, metrics }) =>
          ratesOf(setting).map((rate) => ({
            setting: { ...setting, rate },
            seed,
            metrics: { [search.metric]: metrics[search.metric + suffix(rate)] ?? metrics[search.metric] },
          })),
        ),
      ),
  };
  return tuned(candidates, search, bundling);
}
