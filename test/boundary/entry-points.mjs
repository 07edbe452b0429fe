/**
 * For each function of the addon: how to draw arguments that it accepts, and the signatures of what it returns.
 * A signature lists `kind:name`. F and D are arrays of floats and doubles, W a whole number, N any number, B a flag
 * and S a name. The lengths and ranges are not here: they are read from the addon's refusals, so that the tests
 * reach every limit that it claims to accept.
 */
import { pick } from './hostile.mjs';

const CELLS = ['rnn', 'leaky', 'gated', 'gru', 'lstm', 'rtu', 'tarnn', 'columnar'];
const ACTIVATIONS = ['identity', 'tanh', 'sigmoid', 'relu', 'leakyRelu'];
const RULES = ['frozen', 'influence', 'influence', 'leak', 'uoro', 'window', 'replay'];

const size = (random) => pick(random, [1, 2, 3, 5, 16, 17, 33]);
const few = (random) => pick(random, [1, 1, 2, 3, 4]);
const chance = (random, share = 0.5) => random.uniform() < share;
const some = (random, draw) => Array.from({ length: pick(random, [0, 1, 2, 3]) }, () => draw(random));

function optimizer(random) {
  const kind = pick(random, ['sgd', 'adam', 'rmsprop', 'obgd']);
  return { kind, clip: pick(random, [0, 0, 0, 1]), weightDecay: pick(random, [0, 0.1]) };
}

function cell(random) {
  const [units, fanIn] = [size(random), few(random)];
  const sources = Int32Array.from(
    { length: units * fanIn },
    () => Math.floor(random.uniform() * (units + 1)) - 1,
  );
  return {
    kind: pick(random, CELLS),
    inputs: size(random),
    units,
    symbols: chance(random, 0.2),
    activation: pick(random, ACTIVATIONS),
    layers: some(random, few),
    residual: chance(random),
    eulerSteps: few(random),
    coupled: chance(random),
    linearPenalty: pick(random, [0, 0.1]),
    ...(chance(random, 0.3) && { fanIn, sources }),
  };
}

function engineSpec(random) {
  const outputs = size(random);
  return {
    cell: cell(random),
    readout: {
      outputs,
      loss: pick(random, ['squared', 'crossEntropy', 'absolute', 'quantile']),
      quantiles: Array(outputs).fill(0.5),
      layers: chance(random) ? [] : some(random, size),
    },
    rule: {
      kind: pick(random, RULES),
      hops: pick(random, [0, 1, 1, 2, 3]),
      metaRate: pick(random, [0, 0, 0.1]),
      decay: pick(random, [-1, 0.5]),
      rank: few(random),
      window: few(random),
      buffer: size(random),
      samples: few(random),
      penalty: 0.1,
      stateRate: 0.1,
    },
    optimizer: optimizer(random),
    batch: pick(random, [1, 1, 2, 5, 17]),
    threads: pick(random, [1, 1, 1, 2]),
    everyStep: chance(random),
    prunes: chance(random, 0.3),
    memoryLimit: 2e7,
  };
}

function fleetSpec(random) {
  const spec = engineSpec(random);
  if (chance(random, 0.3)) return spec;
  return {
    ...spec,
    cell: { kind: pick(random, CELLS), inputs: size(random), units: size(random) },
    readout: { ...spec.readout, layers: [] },
    rule: { kind: pick(random, ['influence', 'leak']), hops: 1, decay: spec.rule.decay },
    everyStep: true,
    prunes: false,
  };
}

/** The shapes fit from layer to layer, but not the kernels, strides and paddings: nothing native may trust those. */
function networkSpec(random) {
  const image = () => ({ height: few(random), width: few(random), channels: size(random) });
  let output = image();
  const layers = Array.from({ length: few(random) }, () => {
    const kind = pick(random, ['dense', 'conv', 'convTranspose', 'layerNorm', 'activation']);
    const input = output;
    if (kind !== 'layerNorm' && kind !== 'activation') output = image();
    const window = { kernel: few(random), stride: few(random), padding: few(random) - 1 };
    return { kind, input, output, ...window, name: pick(random, ACTIVATIONS) };
  });
  return { layers, batch: pick(random, [1, 2, 7]) };
}

const wholeVectors = (random) => 16 * few(random);

export const ENTRY_POINTS = {
  kernelSets: { draw: () => [] },
  engine: {
    draw: (random, isa) => [isa, engineSpec(random)],
    methods: {
      allocate: '',
      execute: 'W:op N',
      play: 'D:calls F:requests',
      counters: '',
      setCounter: 'S W:value',
      slots: '',
      transfer: 'W:slot F:flat B',
      expose: '',
      reorder: 'F:vector F:flat B',
    },
    favourite: 'execute',
    names: (engine) => Object.keys(engine.counters()),
  },
  fleet: {
    draw: (random, isa) => [isa, fleetSpec(random)],
    methods: { allocate: '', execute: 'W:op', transfer: 'W:member F:record B' },
    favourite: 'execute',
  },
  networkBytes: { draw: (random, isa) => [isa, networkSpec(random)] },
  network: {
    // Twice, as a getter may give another size when it is read again.
    bytes: (addon, args) => Math.max(addon.networkBytes(...args), addon.networkBytes(...args)),
    draw: (random, isa) => [isa, networkSpec(random)],
    methods: {
      forward: 'W:rows',
      backward: 'F:into B B',
      hessianProduct: 'F:direction F:into',
      pack: 'F:vector F:flat',
      unpack: 'F:flat F:into',
    },
  },
  actionRnn: {
    draw: (random, isa) => [
      isa,
      {
        inputs: size(random),
        units: size(random),
        actions: few(random),
        slots: 1 + few(random),
        activation: pick(random, ACTIVATIONS),
      },
    ],
    methods: {
      forward: 'W:last W:depth',
      backward: 'W:last W:depth F:vector',
      forwardTangent: 'W:last W:depth F:vector',
      backwardTangent: 'W:last W:depth F:vector F:vector F:vector',
      scaleUnits: 'F:vector F:vector B',
      pack: 'F:vector F:flat',
      unpack: 'F:flat F:vector',
    },
  },
  createTraces: {
    draw: (random, isa) => [
      { isa, size: wholeVectors(random), linear: chance(random), optimizer: optimizer(random) },
    ],
    methods: { read: '', accumulate: '', update: 'N F:weights' },
  },
  createHorde: {
    draw: (random, isa) => [
      {
        isa,
        questions: size(random),
        features: size(random),
        auxiliary: chance(random),
        threads: few(random),
        optimizer: optimizer(random),
      },
    ],
    methods: { read: '', updateAndRead: 'N N N N', get: 'W:plane F:matrix', set: 'W:plane F:matrix' },
  },
  leastSquares: {
    draw: (random, isa) => [isa, size(random)],
    methods: { add: 'D:system D:x W:size N N', factorise: 'D:system D:system W:size N N' },
  },
  weightFunctions: {
    draw: (random, isa) => [isa],
    methods: { zeros: 'W:size', blend: 'F:vector N N F:x', dot: 'F:vector F:b' },
  },
  weightOptimizer: {
    draw: (random, isa) => [isa, optimizer(random), wholeVectors(random)],
    methods: { apply: 'F:weights F:gradient N N N N' },
  },
};
