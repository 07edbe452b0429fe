/** One quick claim of each paper, at its default size and on only the settings that it needs. It must go on holding. */
import { expect, test } from 'vitest';
import { grid } from '../../lib/experiments/experiment.js';
import { experiments } from '../../lib/experiments/index.js';
import { reproduceHere } from '../sweep/experiments.js';

interface Pin {
  name: string;
  claim: RegExp;
  /** The values of each option. Those that the experiment searches are fixed here. */
  settings: Record<string, string | number | (string | number)[]>;
  seeds?: number;
}

// prettier-ignore
const PINS: Record<string, Pin> = {
  'the thesis': { name: 'uoro-variance', claim: /grows with the number of units/, settings: { varies: 'units' }, seeds: 8 },
  ARTBP: { name: 'influence-balancing', claim: /^ARTBP .* converges/, settings: { rule: 'artbp:16:alpha=6' } },
  SnAp: { name: 'copy-curriculum', claim: /^SnAp-1 beats RFLO/, settings: { rule: ['snap:1', 'rflo:decay=0'], rate: 3e-3 }, seeds: 8 },
  'columnar networks': { name: 'columnar-alignment', claim: /GRU as each column's head/, settings: { credit: ['gru', 'recurrent'], lateral: 0 }, seeds: 20 },
  FPP: { name: 'cycle-world', claim: /^At T = 2 and minibatches/, settings: { task: 'ablation', window: 2, method: ['fpp', 'fpp without state updates'], rate: 3e-3 }, seeds: 20 },
  TARNN: { name: 'tarnn', claim: /noise-padded MNIST/, settings: { task: 'digits', cell: ['tarnn', 'lstm'] } },
  'GVF networks': { name: 'ring-world', claim: /^The Gamma Chain GVFN learns/, settings: { learner: 'gamma chain', truncation: [1, 2], rate: 0.5 } },
  'span-independent prediction': { name: 'span-independence', claim: /equal those of the forward view/, settings: { span: [10, 100, 1000] } },
  'gradient TD': { name: 'baird', claim: /^GTD2 and TDC/, settings: { rule: ['gtd2', 'tdc'] } },
  'gradient eligibility traces': { name: 'qrc-games', claim: /than GQ2/, settings: { game: 'breakout', agent: ['QRC(λ)', 'GQ2(λ)'] } },
  'expected emphatic traces': { name: 'expected-emphasis', claim: /^X-ETD\(n\) converges/, settings: { rule: 'expectedEtd', auxiliaryScale: 0.01, rate: 2 ** -9 } },
  'COP-TD': { name: 'cop-random-mdp', claim: /^COP-TD's squared error/, settings: { problem: 'shift', rule: 'copTd', decay: [0, 0.8], second: 0.003 } },
};

test.each(Object.keys(PINS))(
  'a claim of %s holds',
  async (paper) => {
    const { name, claim, settings, seeds = 5 } = PINS[paper];
    const experiment = experiments[name];
    const axes = Object.fromEntries(Object.entries(settings).map(([key, values]) => [key, [values].flat()]));
    const { reproduction } = await reproduceHere(
      {
        ...experiment,
        plan: () => ({ settings: grid(axes), seeds, budget: '' }),
        claims: (size) => experiment.claims(size).filter((stated) => claim.test(stated.claim)),
      },
      { size: 'default', keepCurves: false },
    );
    expect(reproduction.claims).toMatchObject([{ verdict: 'holds' }]);
  },
  300_000,
);
