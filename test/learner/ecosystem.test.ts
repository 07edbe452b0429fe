import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import * as tg from '../../lib/index.js';
import cases from '../fixtures/gradients.json';
import { relativeError, scratch } from '../support/index.js';
import { stream } from './support.js';

const base = { credit: tg.snap(1), optimizer: tg.adam() };

/** A state dict as PyTorch names it, written here without the product's encoder. */
function stateDict(tensors: Record<string, [number[], number[]]>) {
  const header: Record<string, unknown> = { __metadata__: { format: 'pt' } };
  let end = 0;
  for (const [name, [shape, values]] of Object.entries(tensors))
    header[name] = { dtype: 'F32', shape, data_offsets: [end, (end += 4 * values.length)] };
  const text = Buffer.from(JSON.stringify(header));
  const data = Float32Array.from(Object.values(tensors).flatMap(([, values]) => values));
  const path = join(scratch(), 'model.safetensors');
  writeFileSync(
    path,
    Buffer.concat(
      [BigUint64Array.of(BigInt(text.length)), text, data].map(
        (part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength),
      ),
    ),
  );
  return path;
}

test.each(cases.filter(({ loss }) => loss === 'squared'))(
  "PyTorch's $cell and its cell load, and predict as they did",
  async ({ cell, sizes, parameters, inputs, predictions }) => {
    for (const suffix of ['_l0', '']) {
      const entries = Object.entries(parameters).map(([name, values]) => {
        const columns =
          name === 'weight_ih' ? sizes.inputs : name.includes('weight') ? sizes.hidden : undefined;
        const shape = columns ? [values.length / columns, columns] : [values.length];
        return [
          name.startsWith('readout') ? name.replace('readout', 'fc') : `net.core.${name}${suffix}`,
          [shape, values],
        ];
      });
      const learner = new tg.Learner({
        ...base,
        cell: tg[cell as 'rnn']({ inputs: sizes.inputs, hidden: sizes.hidden }),
        readout: { outputs: sizes.outputs },
      });
      learner.setParameters(
        await tg.readPyTorchWeights(stateDict(Object.fromEntries(entries)), { readout: 'fc' }),
      );
      expect(relativeError(learner.run(inputs).predictions, predictions.flat())).toBeLessThan(1e-5);
    }
  },
);

test('a module without biases gets zeros, and one that is no single layer is refused', async () => {
  const layer = (prefix: string, suffix: string) =>
    Object.fromEntries(
      ['ih', 'hh'].map((part) => [
        `${prefix}weight_${part}${suffix}`,
        [[1, 1], [0.5]] as [number[], number[]],
      ]),
    );
  expect((await tg.readPyTorchWeights(stateDict(layer('', '_l0')))).bias_hh).toEqual(Float32Array.of(0));
  await expect(
    tg.readPyTorchWeights(stateDict({ ...layer('', '_l0'), ...layer('', '_l1') })),
  ).rejects.toThrow(/stacked/);
  const two = stateDict({ ...layer('a.', ''), ...layer('b.', '') });
  await expect(tg.readPyTorchWeights(two)).rejects.toThrow(/found 2; name one/);
  expect(Object.keys(await tg.readPyTorchWeights(two, { cell: 'b' }))).toHaveLength(4);
});

test('a learner sits in a pipeline of Node streams', async () => {
  const { xs, ys } = stream(10, 3, 1);
  const targets = ys.map((y, t) => (t === 4 ? null : y));
  const [piped, direct] = [0, 1].map(
    () => new tg.Learner({ ...base, cell: tg.gru({ inputs: 3, hidden: 4 }), readout: { outputs: 1 } }),
  );
  const predictions: number[] = [];
  const sink = new Writable({
    objectMode: true,
    write: ({ prediction }, _, done) => (predictions.push(prediction[0]), done()),
  });
  await pipeline(
    Readable.from(xs.map((x, t) => ({ x, y: targets[t] }))),
    (source) => piped.stream(source),
    sink,
  );
  expect(predictions).toEqual([...direct.run(xs, targets).predictions]);
  await expect(piped.stream([{ x: xs[0], y: [NaN] }]).next()).rejects.toThrow(tg.InputError);
  expect(piped.steps).toBe(10);
});
