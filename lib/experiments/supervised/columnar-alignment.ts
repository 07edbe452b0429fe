/** How often Master-User's gradient has the true sign (Javed, White and Sutton 2021, sections 4.4 and 5.3). */
import { Random } from '../../core/random.js';
import type { CreditConfig } from '../../credit/index.js';
import { masterUser } from '../../credit/master-user.js';
import { tbptt } from '../../credit/tbptt.js';
import {
  agreement,
  estimates,
  heldLearner,
  isCellParameter,
  type Subject,
  using,
} from '../../learner/gradients.js';
import { columnar } from '../../models/cells/columnar.js';
import type { Sequence } from '../../tasks/sequences/sequence.js';
import { noise } from '../../tasks/sequences/streams.js';
import { type Experiment, grid, sized, type Statement } from '../experiment.js';
import type { Metrics, Results, Sample } from '../results.js';
import { all, each, higher, lower, meanOf } from '../verdict.js';
import { lmsCotangents } from './lms.js';

/**
 * `lateral` is the paper's s: a state's connections to other columns, over those to its own. `credit` is what the
 * gradient passes through: the states of eq. 10 or of a GRU, an LMS readout (eq. 22), or both.
 */
type Setting = { credit: 'recurrent' | 'gru' | 'meta' | 'both'; lateral: number };

const PAPER_SIZE = { columns: 20, width: 50, steps: 50, seeds: 100 };
const sizeOf = sized({
  tiny: { columns: 12, width: 2, steps: 6, seeds: 1 },
  default: PAPER_SIZE,
  full: PAPER_SIZE,
});
const LATERALS = [0, 0.01, 0.1, 1, 10];
/** They are disjoint, as in the authors' code. */
const WINDOWS = [1, 5, 40];
const LMS_RATE = 1e-2;
const INPUTS = 50;

/**
 * The start of the authors' code, where the paper says Xavier's: PyTorch's default for each layer, with every feature
 * and state in a head's fan-in, and N(0, 0.1²) in the readout. A connection that the cell lacks stays zero.
 */
function authorsParameters(
  drawn: Record<string, Float32Array>,
  columns: number,
  width: number,
  seed: number,
): typeof drawn {
  const random = new Random(seed, 'weights');
  const redraw = (name: string, value: number): number => {
    if (name === 'readout.weight') return 0.1 * random.normal();
    if (name === 'head.lateral' && value === 0) return 0;
    const fanIn = name.startsWith('head.')
      ? columns * (width + 1)
      : name.startsWith('layers.0')
        ? INPUTS
        : width;
    return random.uniform(-1, 1) / Math.sqrt(fanIn);
  };
  return Object.fromEntries(
    Object.entries(drawn).map(([name, values]) => [name, values.map((value) => redraw(name, value))]),
  );
}

function gradientOf(subject: Subject, credit: CreditConfig, { inputs, targets }: Sequence): Float32Array {
  const [gradient] = estimates(subject, credit, 1, (learner) => learner.run(inputs, targets));
  return gradient;
}

/** The exact gradient, and each method's estimate of it, under a readout that stays as it is. */
function heldReadout(subject: Subject, stream: Sequence): Record<string, Float32Array> {
  return {
    exact: gradientOf(subject, tbptt({ window: stream.targets.length }), stream),
    masterUser: gradientOf(subject, masterUser(), stream),
    ...Object.fromEntries(
      WINDOWS.map((window) => [`window${window}`, gradientOf(subject, tbptt({ window }), stream)]),
    ),
  };
}

/** The same under a readout that learns by LMS. Windows then cut the flow through the readout's updates. */
function learningReadout(subject: Subject, stream: Sequence, columns: number): Record<string, Float32Array> {
  const steps = stream.targets.length;
  const width = stream.inputs.length / steps;
  const first = subject.parameters ?? {};
  // A readout that passes the state on lets any derivative by the state be sent into the cell.
  const bare: Subject = {
    ...subject,
    readout: { outputs: columns, bias: false },
    parameters: {
      ...Object.fromEntries(Object.entries(first).filter(([name]) => isCellParameter(name))),
      'readout.weight': Float32Array.from({ length: columns ** 2 }, (_, i) =>
        Number(i % (columns + 1) === 0),
      ),
    },
  };
  const whole = tbptt({ window: steps });
  const states = using(heldLearner(bare, whole), (learner) => learner.run(stream.inputs).predictions);
  const readout = [...first['readout.weight']];
  const through = (window: number, credit: CreditConfig): Float32Array => {
    const [gradient] = estimates(bare, credit, 1, (learner) => {
      lmsCotangents(states, stream.targets, readout, LMS_RATE, window).forEach((cotangent, t) => {
        learner.step(stream.inputs.subarray(t * width, (t + 1) * width));
        learner.learnFromGradient(cotangent);
      });
    });
    return gradient;
  };
  return {
    exact: through(steps, whole),
    masterUser: gradientOf(subject, masterUser({ readoutRate: LMS_RATE }), stream),
    ignoring: through(1, masterUser()),
    window10: through(10, whole),
  };
}

/** The percentage of the true gradient's signs that a method gets right. */
function aligned(
  results: Results<Setting>,
  credit: Setting['credit'],
  lateral: number,
  method = 'masterUser',
): Sample {
  return results.sample({ credit, lateral }, method);
}

function beatsWindows(lateral: number): Statement<Setting> {
  return {
    claim: `At s = ${100 * lateral}% it beats windows of up to 40 of the 50 steps`,
    source: 'Figure 3',
    paper: 'it beats a window of 40 where lateral connections are few',
    test: (results) =>
      each(
        WINDOWS.map((window) => `window${window}`),
        (window) =>
          higher(aligned(results, 'recurrent', lateral), aligned(results, 'recurrent', lateral, window)),
      ),
  };
}

export const columnarAlignment: Experiment<Setting> = {
  name: 'columnar-alignment',
  paper: 'Javed, White and Sutton 2021',
  fullTime: 'about 1 minute',

  plan(size) {
    const { columns, width, steps, seeds } = sizeOf(size);
    const settings = [
      ...grid<Setting>({ credit: ['recurrent'], lateral: LATERALS }),
      ...grid<Setting>({ credit: ['meta'], lateral: [0, 0.1] }),
      ...grid<Setting>({ credit: ['gru', 'both'], lateral: [0] }),
    ];
    return { settings, seeds, budget: `${columns} columns of two layers of ${width}, ${steps} steps` };
  },

  run({ credit, lateral }, { seed, size }): Metrics {
    const { columns, width, steps } = sizeOf(size);
    const task = noise(INPUTS, 50, steps);
    const stream = task.draw(new Random(seed, 'task'));
    const cell = columnar({
      ...task.input,
      columns,
      layers: [width, width],
      lateral: lateral / (columns - 1),
      head: credit === 'gru' ? 'gru' : 'tanh',
      // The authors' code leaves the sum of eq. 10 out wherever the readout learns: LMS is not stable on it.
      residual: credit === 'recurrent',
    });
    const model = { cell, readout: { ...task.readout, bias: false }, seed };
    const drawn = using(heldLearner(model, masterUser()), (learner) => learner.parameters());
    const parameters = authorsParameters(drawn, columns, width, seed);
    if (credit === 'meta') parameters['head.recurrent'].fill(0); // eq. 22
    const subject = { ...model, parameters };
    const { exact, ...methods } =
      credit === 'meta' || credit === 'both'
        ? learningReadout(subject, stream, columns)
        : heldReadout(subject, stream);
    return Object.fromEntries(
      Object.entries(methods).map(([name, gradient]) => [
        name,
        100 * agreement(exact, [gradient]).signAgreement,
      ]),
    );
  },

  claims: () => [
    {
      claim: 'Without lateral connections, Master-User gets over 99.9% of the signs of the gradient right',
      source: 'Figure 3',
      paper: 'it is exact',
      test: (results) => meanOf(aligned(results, 'recurrent', 0), { above: 99.9 }),
    },
    {
      claim: 'It gets fewer right with each tenfold of lateral connections',
      source: 'Figure 3',
      paper: 'the misalignment grows with s',
      test(results) {
        const byLateral = LATERALS.map((lateral) => aligned(results, 'recurrent', lateral));
        const steps = LATERALS.slice(1).map(
          (s, i) => [`s = ${100 * s}%`, lower(byLateral[i + 1], byLateral[i])] as const,
        );
        return all(Object.fromEntries(steps));
      },
    },
    beatsWindows(0.01),
    beatsWindows(0.1),
    {
      claim:
        "With a GRU as each column's head it is still exact, and a window of 5 does better than on the states of eq. 10",
      source: 'Figure 7',
      paper: 'an untrained GRU forgets quickly, which helps short windows',
      test: (results) =>
        all({
          'Master-User': meanOf(aligned(results, 'gru', 0), { above: 99.9 }),
          'the window': higher(
            aligned(results, 'gru', 0, 'window5'),
            aligned(results, 'recurrent', 0, 'window5'),
          ),
        }),
    },
    {
      claim:
        'Its meta-gradient through an LMS readout has over 95% of the signs right without lateral connections',
      source: 'Figure 4',
      paper: 'close to exact',
      test: (results) => meanOf(aligned(results, 'meta', 0), { above: 95 }),
    },
    {
      claim: 'At s = 10% its meta-gradient beats a window of 10',
      source: 'Figure 4',
      paper: 'better up to s = 10%',
      test: (results) => higher(aligned(results, 'meta', 0.1), aligned(results, 'meta', 0.1, 'window10')),
    },
    {
      claim:
        'In a recurrent network, ignoring the meta-gradient leaves under 90% of the signs right, and fewer than counting it',
      source: 'Figure 5',
      paper: 'under 90%',
      test: (results) =>
        all({
          ignoring: meanOf(aligned(results, 'both', 0, 'ignoring'), { below: 90 }),
          'against counting': lower(aligned(results, 'both', 0, 'ignoring'), aligned(results, 'both', 0)),
        }),
    },
  ],
};
