/** Influence balancing (Tallec and Ollivier 2017, section 6.1): θ helps in the short run, and hurts more in the long run. */
import { DivergenceError } from '../../core/errors.js';
import { grouped } from '../../core/text.js';
import { designOf } from '../../learner/config.js';
import { Loop } from '../../learner/loop.js';
import { ruleNamed } from '../../learner/names.js';
import { rnn } from '../../models/cells/rnn.js';
import { Model } from '../../models/model.js';
import { sgd } from '../../models/optimizers.js';
import { Op } from '../../native/engine.js';
import { type Experiment, grid, sized, type Statement } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { each, geometricMeanOf } from '../verdict.js';

type Setting = { rule: string };

const sizeOf = sized({
  tiny: { steps: 1000, seeds: 1 },
  default: { steps: 200_000, seeds: 5 },
  full: { steps: 1_000_000, seeds: 5 },
});
const RULES = ['tbptt:10', 'tbptt:100', 'tbptt:200', 'artbp:16:alpha=6', 'uoro'];
const [PLUS, UNITS] = [10, 23];
/** The loss at θ = 0. */
const FIRST_LOSS = 0.5;

/** s ← A·s + θ·(1, …, 1, −1, …, −1), read at its first unit (eq. 15), as a linear RNN whose input is 1. */
function weightsAt(theta: number): Record<string, Float32Array> {
  const each = (length: number, value: (i: number) => number): Float32Array =>
    Float32Array.from({ length }, (_, i) => value(i));
  return {
    weight_ih: each(UNITS, (unit) => (unit < PLUS ? theta : -theta)),
    weight_hh: each(UNITS * UNITS, (i) => (i % (UNITS + 1) <= 1 ? 0.5 : 0)),
    bias_ih: new Float32Array(UNITS),
    bias_hh: new Float32Array(UNITS),
    'readout.weight': each(UNITS, (unit) => Number(unit === 0)),
    'readout.bias': new Float32Array(1),
  };
}

function finalLoss(results: Results<Setting>, rule: string): Sample {
  return results.sample({ rule }, 'loss').atMost(1e12).atLeast(1e-12);
}

function converges(rule: string, name: string, source: string, paper: string): Statement<Setting> {
  return {
    claim: `${name} converges, to under a tenth of the first loss of ${FIRST_LOSS}`,
    source,
    paper,
    test: (results) => geometricMeanOf(finalLoss(results, rule), { below: FIRST_LOSS / 10 }),
  };
}

export const influenceBalancing: Experiment<Setting> = {
  name: 'influence-balancing',
  paper: 'Tallec and Ollivier 2017',
  fullTime: 'about 15 seconds',

  plan: (size) => ({
    settings: grid<Setting>({ rule: RULES }),
    seeds: sizeOf(size).seeds,
    budget: `${UNITS} units, ${grouped(sizeOf(size).steps)} steps`,
  }),

  // One number is learned and not every weight, so this drives a learner's loop and makes the updates itself.
  run({ rule }, { seed, size, record }) {
    const { steps } = sizeOf(size);
    const design = designOf('influence-balancing', {
      cell: rnn({ inputs: 1, hidden: UNITS, activation: 'identity' }),
      readout: { outputs: 1 },
      credit: ruleNamed(rule),
      optimizer: sgd({ rate: 0 }),
      updateEvery: Number.MAX_SAFE_INTEGER,
      seed,
    });
    const model = new Model(design.blueprint, {
      engine: { ...design.engine, vectors: 1 },
      seed,
      what: 'The RNN',
      advice: '',
    });
    try {
      const { engine, port } = model;
      const {
        weights,
        vectors: [gradient],
      } = engine.expose();
      model.write(weightsAt(1));
      const atOne = weights.slice();
      model.write(weightsAt(0));
      const places = [...weights.keys()].filter((i) => weights[i] !== atOne[i]);
      const loop = new Loop(design, port.draws, engine.execute);
      for (const part of [port.input, port.target, port.weight]) part.fill(1);

      const stretch = steps / 50;
      let [theta, total, loss] = [0, 0, 0];
      for (let t = 1; t <= steps; t++) {
        loop.step();
        total += loop.learn(Op.learn);
        if (!Number.isFinite(total)) throw new DivergenceError('the loss', t);
        if (loop.open === 0) {
          for (const i of places) theta -= (3e-4 / Math.sqrt(1 + t)) * atOne[i] * gradient[i];
          for (const i of places) weights[i] = theta * atOne[i];
          gradient.fill(0);
        }
        if (t % stretch !== 0) continue;
        [loss, total] = [total / stretch, 0];
        record(t, { loss, theta });
      }
      return { loss, theta };
    } finally {
      model.engine.dispose();
    }
  },

  claims: () => [
    {
      claim: 'Disjoint windows of 10 and 100 steps diverge, to over twice the first loss',
      source: 'Figure 3',
      paper: 'both diverge',
      test: (results) =>
        each(RULES.slice(0, 2), (rule) =>
          geometricMeanOf(finalLoss(results, rule), { above: 2 * FIRST_LOSS }),
        ),
    },
    converges('tbptt:200', 'A window of 200 steps', 'Figure 3', 'it converges'),
    converges('artbp:16:alpha=6', 'ARTBP with L₀ = 16 and α = 6', 'Figure 3', 'it converges in 5 runs of 5'),
    converges('uoro', 'UORO', 'Tallec 2019, figure 3.2a', 'it converges'),
  ],
};
