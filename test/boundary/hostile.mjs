/** Values and buffers that no caller should pass. */

export function pick(random, choices) {
  return choices[Math.floor(random.uniform() * choices.length)];
}

export const ODD_NUMBERS = [
  ...[0, -0, 1, -1, 2, 3, 0.5, -0.5, 17, 1e-40, NaN, Infinity, -Infinity, 1e30, -1e30, 1e300],
  ...[2 ** 14, 2 ** 16, 2 ** 20, 2 ** 24, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), 2 ** 32, 2 ** 53 - 1, 2 ** 64],
];

export function detach(array) {
  try {
    structuredClone(array.buffer, { transfer: [array.buffer] });
  } catch {
    // Shared buffers, and those that native code owns, cannot be detached.
  }
  return array;
}

function revoked() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

const OTHERS = [
  ...[undefined, null, true, '', '3', 'lstm', 'x'.repeat(1000), 5n, Symbol('odd')].map(
    (value) => () => value,
  ),
  () => ({}),
  () => [],
  () => [1, 2, 3],
  () => Array(2 ** 32 - 1),
  () => () => 1,
  () => ({ length: 16, valueOf: () => 3 }),
  () => new ArrayBuffer(64),
  () => new DataView(new ArrayBuffer(64)),
  () => new Uint8Array(16),
  () => new Proxy(new Float32Array(16), {}),
  () => Object.create(Float32Array.prototype),
  revoked,
];

export function junk(random) {
  return random.uniform() < 0.5 ? pick(random, ODD_NUMBERS) : pick(random, OTHERS)();
}

/** Fills an array with ordinary numbers, with small indices, with odd numbers, or with arbitrary bits. */
export function scribble(random, array) {
  if (array.length === 0) return array;
  const bits = new Uint32Array(1);
  const float = new Float32Array(bits.buffer);
  const draw = pick(random, [
    () => random.uniform() - 0.5,
    () => random.uniform() - 0.5,
    () => Math.floor(random.uniform() * 3),
    () => pick(random, ODD_NUMBERS),
    () => ((bits[0] = random.uniform() * 2 ** 32), float[0]),
  ]);
  // A short pattern, repeated, as drawing costs more than the call under test.
  const period = Math.min(array.length, 61);
  for (let i = 0; i < period; i++) array[i] = draw();
  for (let filled = period; filled < array.length; filled *= 2) array.copyWithin(filled, 0, filled);
  return array;
}

/** Something that is nearly `array`. `others` are arrays to overlap. */
export function nearly(random, array, others) {
  const { constructor: Type, length, byteLength } = array;
  const other = pick(random, [array, ...others]);
  return pick(random, [
    () => new Type(length + 1),
    () => array.subarray(1),
    () => new Type(0),
    () => new Type(length + 1).subarray(1),
    () => new Type(new SharedArrayBuffer(byteLength)),
    () => new (Type === Float32Array ? Float64Array : Float32Array)(length),
    () => new Uint8Array(length),
    () => detach(new Type(length)),
    () => Object.defineProperty(new Type(1), 'length', { value: length }),
    () => other,
    () => other.subarray(0, length),
    () => other.subarray(-length),
    () => {
      const shrunk = new Type(new ArrayBuffer(byteLength, { maxByteLength: byteLength }), 0, length);
      shrunk.buffer.resize(0);
      return shrunk;
    },
  ])();
}

/** Every [holder, key] inside plain data. */
export function places(data) {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data)) return [];
  return Object.keys(data).flatMap((key) => [[data, key], ...places(data[key])]);
}

/** Spoils one place of `args`: with junk, a size nearby, or a getter that throws, lies or detaches buffers. */
export function spoil(random, args) {
  const all = places(args);
  if (all.length === 0) return;
  const [holder, key] = pick(random, all);
  const value = holder[key];
  const arrays = all.map(([inside, name]) => inside[name]).filter(ArrayBuffer.isView);
  const wrong = ArrayBuffer.isView(value)
    ? pick(random, [nearly(random, value, []), scribble(random, value)])
    : typeof value === 'number' && random.uniform() < 0.7
      ? pick(random, [value + 1, value - 1, pick(random, ODD_NUMBERS)])
      : junk(random);
  let reads = 0;
  const get = pick(random, [
    () => wrong,
    () => wrong,
    () => wrong,
    () => (reads++ === 0 ? value : wrong),
    () => (arrays.forEach(detach), value),
    () => {
      throw new Error('from a getter');
    },
  ]);
  if (holder === args) holder[key] = wrong;
  else Object.defineProperty(holder, key, { get });
}

/** Runs `call` while assigning any of `names` on a new object runs `trap` instead. */
export function withSetters(names, trap, call) {
  const fresh = names.filter((name) => !(name in Object.prototype));
  for (const name of fresh) {
    Object.defineProperty(Object.prototype, name, {
      __proto__: null,
      configurable: true,
      set(value) {
        Object.defineProperty(this, name, { __proto__: null, value, enumerable: true, configurable: true });
        trap(this);
      },
    });
  }
  try {
    return call();
  } finally {
    for (const name of fresh) Reflect.deleteProperty(Object.prototype, name);
  }
}
