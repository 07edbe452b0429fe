// An agent learns to hold a room at 20 °C by switching a heater, from a simulator of a few lines.
import { Agent, evaluate, qrc, train } from 'tracegrad';

function room() {
  let inside, outside, minutes;
  return {
    observations: 2,
    actions: { count: 2 },
    reset(seed) {
      [inside, outside, minutes] = [12 + (seed % 13), seed % 11, 0];
      return [inside, outside];
    },
    step(heater) {
      inside += 0.02 * (outside - inside) + 0.8 * heater;
      const reward = Math.abs(inside - 20) < 1 ? 1 : 0;
      return { observation: [inside, outside], reward, terminated: false, truncated: ++minutes === 100 };
    },
  };
}

const environment = room();
const agent = new Agent({ method: qrc({ discount: 0.9 }), environment, seed: 1 });
for (let round = 0; round < 3; round++) {
  await train(agent, environment, { steps: 10_000 });
  const { meanReturn } = await evaluate(agent, environment);
  console.log(`After ${agent.steps} steps: comfortable for ${meanReturn} minutes in 100`);
}
agent.dispose();
