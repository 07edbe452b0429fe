/** A chain on which two close policies visit opposite ends, so that the weighting decides the fixed point. */
import { mean } from '../../core/statistics.js';
import { grouped } from '../../core/text.js';
import { leaningChain } from '../../tasks/prediction/mdps.js';
import { copTd, td } from '../../value/rules/index.js';
import { figure, grid, type Experiment } from '../experiment.js';
import { atSize, follow } from './common.js';

const STATES = 100;
const STEPS = { tiny: 200, default: 4_000_000, full: 50_000_000 };
const mdp = leaningChain(STATES, () => [1]);

export const copChain: Experiment<{ rule: string }> = {
  name: 'cop-chain',
  paper: 'Hallak and Mannor 2017',
  fullTime: 'about 15 minutes',
  plan: (size) => ({
    settings: grid({ rule: ['td', 'copTd'] }),
    seeds: { tiny: 1, default: 4, full: 10 }[size],
    budget: `${grouped(STEPS[size])} steps, with one constant feature and a tabular shift`,
  }),
  run({ rule }, { seed, size, record }) {
    const values: number[] = [];
    follow(mdp, {
      rule: rule === 'td' ? td() : copTd({ stateFeatures: STATES, decay: 0.9, shiftRate: 0.1 }),
      rate: 5e-4,
      seed,
      steps: STEPS[size],
      looks: 200,
      look([value], step) {
        values.push(value);
        record(step, { value });
      },
    });
    return { value: mean(values.slice(100)) };
  },
  judge(results, size) {
    const [off, on] = (['behavior', 'target'] as const).map(
      (policy) => mdp.fixedPoint({ weighting: mdp.stationary(policy) })[0],
    );
    const [plain, cop] = ['td', 'copTd'].map((rule) => results.where({ rule }).estimate('value'));
    return atSize(size, [
      {
        claim: 'The fixed points under the two weightings are far apart',
        paper: '11.92 and 88.08',
        measured: `${off.toFixed(2)} and ${on.toFixed(2)}, exactly`,
        holds: Math.abs(off - 11.92) < 0.005 && Math.abs(on - 88.08) < 0.005,
      },
      {
        claim: "Off-policy TD(0) settles within 5 of the behaviour's fixed point",
        paper: '11.92',
        measured: `${plain} over the second half, against ${figure(off)}`,
        holds: plain.diverged === 0 && Math.abs(plain.mean - off) < 5,
      },
      {
        claim: 'COP-TD settles within 5 of the on-policy fixed point',
        paper: '88.08',
        measured: `${cop} over the second half, against ${figure(on)}`,
        holds: cop.diverged === 0 && Math.abs(cop.mean - on) < 5,
        ...(size === 'default' && {
          note: 'This size is too short to decide it: the shift takes about 10 million steps to settle.',
        }),
      },
    ]);
  },
};
