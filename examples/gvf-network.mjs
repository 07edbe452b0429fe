// Finds out where it is in a ring of five rooms, of which only one looks different, by predicting what it will see.
import { GvfNetwork, recurrentTd, sgd } from 'tracegrad';

const ROOMS = 5;
const [LEFT, RIGHT] = [0, 1];

// For each direction: will the lit room be seen after 1, 2, … steps? Each question asks about the answer to the one before.
const questions = [LEFT, RIGHT].flatMap((policy) =>
  Array.from({ length: ROOMS }, (_, i) => ({
    cumulant: i === 0 ? { input: 0 } : { prediction: policy * ROOMS + i - 1 },
    discount: 0,
    policy,
  })),
);

const network = new GvfNetwork({
  inputs: 1,
  actions: 2,
  questions,
  activation: 'sigmoid',
  rule: recurrentTd({ truncation: 3 }),
  optimizer: sgd({ rate: 0.5 }),
});

let room = 0;
const answers = network.start([1]);
for (let t = 1; t <= 300_000; t++) {
  const action = Math.random() < 0.5 ? LEFT : RIGHT;
  room = (room + (action === RIGHT ? 1 : ROOMS - 1)) % ROOMS;
  network.step({ observation: [room === 0 ? 1 : 0], action, probability: 0.5 }, answers);
  if (t % 30_000 === 0) {
    const chances = Array.from(answers.subarray(0, ROOMS), (answer) => answer.toFixed(2));
    console.log(
      `step ${t}: the light is ${room || ROOMS} to the left; chances of 1 to ${ROOMS}: ${chances.join(' ')}`,
    );
  }
}
network.dispose();
