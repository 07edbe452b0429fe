/** The paper's updates in float64, one question at a time, with every derivative by finite differences. */

const ACTIVATIONS = { identity: (x) => x, tanh: Math.tanh, sigmoid: (x) => 1 / (1 + Math.exp(-x)) };

export const inner = (a, b, from = 0) => a.reduce((sum, entry, i) => sum + entry * b[from + i], 0);
export const plus = (a, scale, b) => a.map((entry, i) => entry + scale * b[i]);

/** The states after each of `steps`, from `state`. θ is weight_ih, weight_hh and bias, one after another. */
export function unroll({ inputs, actions, activation }, theta, state, steps): number[][] {
  const n = state.length;
  return steps.map(({ observation, action = 0 }) => {
    return (state = state.map((_, j) => {
      const row = action * n + j;
      const [ih, hh] = [row * inputs, actions * n * inputs + row * n];
      const drive = inner(observation, theta, ih) + inner(state, theta, hh);
      return ACTIVATIONS[activation](drive + theta[actions * n * (inputs + n) + row]);
    }));
  });
}

export function gradient(f, theta, h = 1e-5): number[] {
  const at = (i, by) => f(theta.with(i, theta[i] + by));
  return theta.map((_, i) => (at(i, h) - at(i, -h)) / (2 * h));
}

/** A question's discount, ratio, and target as a function of the next predictions. */
export function read(question, j, before, { observation, action, probability }) {
  const happens = (event) =>
    (event.before === undefined || before[event.before] !== 0) &&
    (event.action === undefined || event.action === action) &&
    (event.after === undefined || observation[event.after] !== 0);
  const { policy, until, cumulant } = question;
  const discount = until && happens(until) ? 0 : question.discount;
  const ratio = policy === undefined ? 1 : (policy[action] ?? Number(policy === action)) / probability;
  const target = (next) =>
    [cumulant]
      .flat()
      .reduce(
        (sum, { input, prediction, when = {}, weight = 1 }) =>
          sum + (happens(when) ? weight * (observation[input] ?? next[prediction] ?? 1) : 0),
        discount * next[j],
      );
  return { discount, ratio, target };
}

/** θ after learning from a stream, whose first entry starts the episode. */
export function train(config, theta, stream) {
  const { questions, rule, optimizer } = config;
  const zeros = theta.map(() => 0);
  let anchor = questions.map(() => 0);
  let secondary = zeros;
  const traces = questions.map(() => zeros);
  const discounts = questions.map(() => 0);
  for (let t = 1; t < stream.length; t++) {
    const window = stream.slice(Math.max(0, t - rule.truncation), t + 1);
    const states = (weights) => unroll(config, weights, anchor, window);
    let [change, secondaryChange] = [zeros, zeros];
    questions.forEach((question, j) => {
      const { discount, ratio, target } = read(question, j, stream[t - 1].observation, stream[t]);
      const value = (weights) => states(weights).at(-2)![j];
      const aim = (weights) => target(states(weights).at(-1));
      const error = aim(theta) - value(theta);
      const phi = gradient(value, theta);
      traces[j] = plus(zeros, ratio, plus(phi, discounts[j] * (rule.lambda ?? 0), traces[j]));
      discounts[j] = discount;
      change = plus(change, error, traces[j]);
      if (rule.kind !== 'recurrentGtd') return;
      const expected = inner(phi, secondary);
      const h = 1e-4;
      const curvature = gradient(
        (w) => (value(plus(w, h, secondary)) - value(plus(w, -h, secondary))) / (2 * h),
        theta,
        h,
      );
      change = plus(
        plus(change, -ratio * expected, gradient(aim, theta)),
        expected - ratio * error,
        curvature,
      );
      secondaryChange = plus(secondaryChange, ratio * error - expected, phi);
    });
    if (t >= rule.truncation) anchor = states(theta)[0];
    theta = plus(theta, optimizer.rate, change);
    secondary = plus(secondary, rule.secondaryRate ?? 0, secondaryChange);
  }
  return theta;
}
