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
import { type Estimate, type Experiment, grid, listed, type Metrics } from '../experiment.js';
import { beats, explained } from './judging.js';
import { lmsCotangents } from './lms.js';

/** `lateral` is the paper's s: a state's connections to other columns, over those to its own. */
type Setting = { credit: 'recurrent' | 'meta' | 'both'; lateral: number };

const SIZES = {
  tiny: { columns: 12, width: 2, steps: 6, seeds: 1 },
  default: { columns: 20, width: 50, steps: 50, seeds: 16 },
  full: { columns: 20, width: 50, steps: 50, seeds: 100 },
};
const LATERALS = [0, 0.01, 0.1, 1, 10];
const WINDOWS = [1, 10, 40];
const LMS_RATE = 1e-2;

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
      WINDOWS.map((window) => [
        `window${window}`,
        gradientOf(subject, tbptt({ window, sliding: true }), stream),
      ]),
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
    readout: { outputs: columns },
    parameters: {
      ...Object.fromEntries(Object.entries(first).filter(([name]) => isCellParameter(name))),
      'readout.weight': Float32Array.from({ length: columns ** 2 }, (_, i) =>
        Number(i % (columns + 1) === 0),
      ),
      'readout.bias': new Float32Array(columns),
    },
  };
  const whole = tbptt({ window: steps });
  const states = using(heldLearner(bare, whole), (learner) => learner.run(stream.inputs).predictions);
  const readout = [...first['readout.weight'], ...first['readout.bias']];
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

export const columnarAlignment: Experiment<Setting> = {
  name: 'columnar-alignment',
  paper: 'Javed, White and Sutton 2021',
  fullTime: 'about 2 minutes',

  plan(size) {
    const { columns, width, steps, seeds } = SIZES[size];
    const settings = [
      ...grid<Setting>({ credit: ['recurrent'], lateral: LATERALS }),
      ...grid<Setting>({ credit: ['meta'], lateral: [0, 0.1] }),
      ...grid<Setting>({ credit: ['both'], lateral: [0] }),
    ];
    return { settings, seeds, budget: `${columns} columns of two layers of ${width}, ${steps} steps` };
  },

  run({ credit, lateral }, { seed, size }): Metrics {
    const { columns, width, steps } = SIZES[size];
    const task = noise(50, 50, steps);
    const stream = task.draw(new Random(seed, 'task'));
    const shape = { columns, layers: [width, width], lateral: lateral / (columns - 1) };
    // The states of eq. 10 grow without bound, and LMS at the paper's rate is not stable on them.
    const cell = columnar({ ...task.input, ...shape, residual: credit === 'recurrent' });
    const model = { cell, readout: task.readout, seed };
    const parameters = using(heldLearner(model, masterUser()), (learner) => learner.parameters());
    if (credit === 'meta') parameters['head.recurrent'].fill(0); // eq. 22
    const subject = { ...model, parameters };
    const { exact, ...methods } =
      credit === 'recurrent' ? heldReadout(subject, stream) : learningReadout(subject, stream, columns);
    return Object.fromEntries(
      Object.entries(methods).map(([name, gradient]) => [
        name,
        100 * agreement(exact, [gradient]).signAgreement,
      ]),
    );
  },

  judge(results, size) {
    const aligned = (credit: Setting['credit'], lateral: number, method = 'masterUser'): Estimate =>
      results.where({ credit, lateral }).estimate(method);
    const byLateral = LATERALS.map((lateral) => aligned('recurrent', lateral));

    const [meta, metaWindow] = ['masterUser', 'window10'].map((method) => aligned('meta', 0.1, method));
    const [counting, ignoring] = ['masterUser', 'ignoring'].map((method) => aligned('both', 0, method));
    return explained(size, [
      {
        claim: 'Master-User has every sign right without lateral connections, and fewer as they are added',
        paper: '100% at s = 0, falling with s',
        measured: `% of signs: ${listed(
          LATERALS.map((lateral) => `s = ${100 * lateral}%:`),
          byLateral,
        )}`,
        holds:
          byLateral[0].mean > 99.9 && byLateral.slice(1).every(({ mean }, i) => mean < byLateral[i].mean),
      },
      ...[0.01, 0.1].map((lateral) => {
        const own = aligned('recurrent', lateral);
        const windows = WINDOWS.map((window) => aligned('recurrent', lateral, `window${window}`));
        return {
          claim: `At s = ${100 * lateral}% it beats sliding windows of up to 40 of the 50 steps`,
          paper: 'beats a window of 40 where lateral connections are few',
          measured: `${own} against ${listed(
            WINDOWS.map((window) => `window ${window}:`),
            windows,
          )}`,
          holds: windows.every((window) => beats(window, own)),
          note: 'A window of 40 loses only the longest flows of the last 10 losses, and so is nearly exact here. Master-User is clearly ahead of it only without lateral connections.',
        };
      }),
      {
        claim:
          'Its meta-gradient through an LMS readout has over 95% of signs right without lateral connections',
        paper: 'close to exact',
        measured: `${aligned('meta', 0)}`,
        holds: aligned('meta', 0).mean > 95,
        note: "The rule equals finite differences of the paper's approximation. What is missing is what that leaves out: a weight's effect, through the error, on the readout's other weights and its bias.",
      },
      {
        claim: 'At s = 10% its meta-gradient beats a window of 10',
        paper: 'better up to s = 10%',
        measured: `${meta} against ${metaWindow}`,
        holds: beats(metaWindow, meta),
      },
      {
        claim:
          'In a recurrent network, ignoring the meta-gradient leaves under 90% of signs right, and fewer than counting it',
        paper: 'under 90%',
        measured: `${ignoring} against ${counting}`,
        holds: ignoring.mean < 90 && beats(ignoring, counting),
      },
    ]);
  },
};
