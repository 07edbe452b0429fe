/**
 * Usage: node node_peer.mjs FOLDER tfjs|tfjs-wasm|brain [bptt-lstm-256]
 *
 * One step is a window of 50 symbols in 64 streams through a 256-unit LSTM: forward, backward and an update.
 * FOLDER is where the peers are installed. Prints one JSON line, as `npm run bench -- --against` reads it.
 */
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

const [folder, peer] = process.argv.slice(2);
const require = createRequire(resolve(folder, 'package.json'));
const [SYMBOLS, HIDDEN, BATCH, WINDOW] = [50, 256, 64, 50];
const text = Array.from({ length: WINDOW + 1 }, (_, t) =>
  Array.from({ length: BATCH }, (_, i) => (t * t + 7 * i) % SYMBOLS),
);

/** @param {string} backend @returns {Promise<{ run: () => void, share: number }>} */
async function tensorflow(backend) {
  const tf = require('@tensorflow/tfjs');
  if (backend === 'wasm') require('@tensorflow/tfjs-backend-wasm');
  await tf.setBackend(backend);
  const variable = (...shape) => tf.variable(tf.randomNormal(shape, 0, 0.05));
  const [input, recurrent, bias, readout] = [
    variable(SYMBOLS, 4 * HIDDEN),
    variable(HIDDEN, 4 * HIDDEN),
    variable(4 * HIDDEN),
    variable(HIDDEN, SYMBOLS),
  ];
  const oneHot = text.map((symbols) => tf.oneHot(symbols, SYMBOLS).toFloat());
  const optimizer = tf.train.adam(1e-3);
  const loss = () => {
    let [h, c, total] = [tf.zeros([BATCH, HIDDEN]), tf.zeros([BATCH, HIDDEN]), tf.scalar(0)];
    for (let t = 0; t < WINDOW; t++) {
      const [i, f, g, o] = tf.split(oneHot[t].matMul(input).add(h.matMul(recurrent)).add(bias), 4, 1);
      c = f.sigmoid().mul(c).add(i.sigmoid().mul(g.tanh()));
      h = o.sigmoid().mul(c.tanh());
      total = total.sub(
        h
          .matMul(readout)
          .logSoftmax()
          .mul(oneHot[t + 1])
          .sum(),
      );
    }
    return total.div(BATCH * WINDOW);
  };
  return { run: () => tf.tidy(() => void optimizer.minimize(loss, true).dataSync()), share: 1 };
}

/** brain.js has no batches, so one stream is timed and counted 64 times. */
async function brain() {
  const { recurrent } = require('brain.js');
  const network = new recurrent.LSTM({
    inputSize: SYMBOLS,
    inputRange: SYMBOLS,
    hiddenLayers: [HIDDEN],
    outputSize: SYMBOLS,
  });
  network.initialize();
  const sequence = text.slice(1, WINDOW).map(([symbol]) => symbol % (SYMBOLS - 1));
  return { run: () => void network.trainPattern(sequence), share: 1 / BATCH };
}

const { run, share } = await (peer === 'brain' ? brain() : tensorflow(peer === 'tfjs-wasm' ? 'wasm' : 'cpu'));
const times = [0, 1].map(() => {
  const start = performance.now();
  run();
  return performance.now() - start;
});
console.log(
  JSON.stringify({
    workload: 'bptt-lstm-256',
    microseconds: Math.round((1000 * Math.min(...times)) / share),
  }),
);
