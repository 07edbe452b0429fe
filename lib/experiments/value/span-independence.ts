/** The span-independent algorithm against the forward view that it was derived from. */
import { Random } from '../../core/random.js';
import { sgd } from '../../models/optimizers.js';
import { list } from '../../tasks/prediction/mdps.js';
import { inner, plus } from '../../value/mdp/algebra.js';
import { linear } from '../../value/models/configs.js';
import { spanIndependent } from '../../value/rules/span-independent.js';
import { ValueLearner } from '../../value/value-learner.js';
import { type Experiment, grid, sized } from '../experiment.js';
import { all, each, meanOf, ratio } from '../verdict.js';

export interface Step {
  observation: number[];
  reward: number;
  discount: number;
  lambda: number;
  rate: number;
  trust: number;
  interim: number;
}

/**
 * Eqs. 30 to 34, in float64: at each horizon h, learning is done again from the first step, toward the targets
 * known by then. Yields the weights of each horizon.
 */
export function* forwardView(first: number[], steps: Step[]): Generator<number[]> {
  const features = [first, ...steps.map(({ observation }) => observation)];
  const trusted: number[] = [];
  let weights = first.map(() => 0);
  for (let h = 1; h <= steps.length; h++) {
    const { trust, interim } = steps[h - 1];
    trusted.push(inner(weights, features[h - 1]));
    let target = interim;
    for (let t = h - 1; t >= 0; t--) {
      const step = steps[t];
      target = step.reward + step.discount * ((1 - step.lambda) * step.interim + step.lambda * target);
      trusted[t] += trust * (target - trusted[t]);
    }
    weights = first.map(() => 0);
    for (let t = 0; t < h; t++) {
      weights = plus(weights, steps[t].rate * (trusted[t] - inner(weights, features[t])), features[t]);
    }
    yield weights;
  }
}

const FEATURES = 8;
const spansOf = sized({ tiny: [4, 16], default: [10, 100, 1000], full: [10, 100, 1000, 10_000] });

/** One episode in which every quantity varies, and whose first predictions are still open at its end. */
export function drawEpisode(random: Random, span: number): { first: number[]; steps: Step[] } {
  const features = (): number[] => list(FEATURES, () => Math.fround(random.normal()));
  const nearOne = (): number => 1 - random.uniform() / span;
  const steps = list(span, (t) => ({
    observation: features(),
    reward: random.normal(),
    interim: random.normal(),
    discount: t === span - 1 ? 0 : nearOne(),
    lambda: nearOne(),
    rate: random.uniform(0, 0.05),
    trust: random.uniform(),
  }));
  return { first: features(), steps };
}

/** The least time of several tries, in microseconds, since other work can only add to it. */
function fastest(tries: number, work: () => void): number {
  const times = list(tries, () => {
    const began = performance.now();
    work();
    return 1000 * (performance.now() - began);
  });
  return Math.min(...times);
}

export const spanIndependence: Experiment<{ span: number }> = {
  name: 'span-independence',
  paper: 'van Hasselt and Sutton 2015',
  fullTime: 'about 7 minutes',
  plan: (size) => ({
    settings: grid({ span: spansOf(size) }),
    seeds: size === 'tiny' ? 1 : size === 'full' ? 10 : 20,
    budget: `episodes of ${spansOf(size).join(', ')} steps, with ${FEATURES} features`,
  }),
  run({ span }, { seed, size, record }) {
    const { first, steps } = drawEpisode(new Random(seed), span);
    const model = linear({ features: FEATURES });
    const learner = new ValueLearner({ model, rule: spanIndependent(), optimizer: sgd({ rate: 0 }) });
    let difference = 0;
    learner.start(first);
    for (const expected of forwardView(first, steps)) {
      learner.step(steps[learner.steps]);
      const gap = plus(expected, -1, [...learner.parameters().weight]);
      difference = Math.max(difference, Math.sqrt(inner(gap, gap) / inner(expected, expected)));
      if (learner.steps % Math.ceil(span / 100) === 0) record(learner.steps, { difference });
    }
    const episodes = size === 'tiny' ? 1 : Math.ceil(1000 / span);
    const backward = fastest(size === 'tiny' ? 1 : 100, () => {
      for (let episode = 0; episode < episodes; episode++) {
        learner.start(first);
        for (const step of steps) learner.step(step);
      }
    });
    const forward = fastest(span < 1000 ? 3 : 1, () => Array.from(forwardView(first, steps)));
    return {
      difference,
      backwardMicroseconds: backward / episodes / span,
      forwardMicroseconds: forward / span,
    };
  },
  claims(size) {
    const spans = spansOf(size);
    const [shortest, longest] = [spans[0], spans[spans.length - 1]];
    return [
      {
        claim:
          'At every step the weights equal those of the forward view in float64, to a relative difference of 0.001',
        source: 'Section 8',
        paper: 'they are exactly equal',
        test: (results) =>
          each(spans.map(String), (span) =>
            meanOf(results.sample({ span: Number(span) }, 'difference'), { below: 1e-3 }),
          ),
      },
      {
        claim: `From a span of ${shortest} to ${longest}, the microseconds of a step grow by less than half, and those of the forward view over tenfold`,
        source: 'Sections 1 and 8',
        paper: 'the cost of a step does not depend on the span',
        test(results) {
          const times = (metric: string) =>
            [results.sample({ span: longest }, metric), results.sample({ span: shortest }, metric)] as const;
          return all({
            'a step': ratio(...times('backwardMicroseconds'), { below: 1.5 }),
            'the forward view': ratio(...times('forwardMicroseconds'), { above: 10 }),
          });
        },
        note: 'These are times, which other work on the machine disturbs.',
      },
    ];
  },
};
