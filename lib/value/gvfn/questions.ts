/** GVF questions as plain data (Schlegel et al. 2018, section 4 and appendix B), and their checks. */
import * as v from 'valibot';
import { ConfigError, mismatch } from '../../core/errors.js';
import { finite, fraction, options, whole } from '../../core/options.js';

/** Happens on a transition that meets every condition given. */
export interface GvfEvent {
  /** This entry of the observation before the action is not zero. */
  before?: number;
  /** This action was taken. */
  action?: number;
  /** This entry of the observation after the action is not zero. */
  after?: number;
}

/** `weight` times an entry of the new observation, or another question's new prediction, or 1 if neither is named. */
export interface CumulantTerm {
  input?: number;
  /** The index of a question in the same list. */
  prediction?: number;
  /** The term is zero on other transitions. */
  when?: GvfEvent;
  /** 1 if left out. */
  weight?: number;
}

/** What is the discounted sum of the cumulant from here on, if the policy is followed? */
export interface GvfQuestion {
  /** A term, or the sum of several. */
  cumulant: CumulantTerm | CumulantTerm[];
  discount: number;
  /** The discount is 0 on this event. */
  until?: GvfEvent;
  /** An action that is always taken, or a probability for each action. The behaviour, if left out. */
  policy?: number | number[];
}

const index = v.optional(whole(0));
const event = v.optional(options({ before: index, action: index, after: index }));
const term = options({ input: index, prediction: index, when: event, weight: v.optional(finite) });

/** @internal */
export const questionsSchema = v.array(
  options({
    cumulant: v.lazy((given) => (Array.isArray(given) ? v.array(term) : term)),
    discount: fraction,
    until: event,
    policy: v.optional(v.lazy((given) => (Array.isArray(given) ? v.array(fraction) : whole(0)))),
  }),
  'an array of questions',
);

/** @internal */
export function termsOf({ cumulant }: GvfQuestion): CumulantTerm[] {
  return Array.isArray(cumulant) ? cumulant : [cumulant];
}

/** Some questions that each refer to the next, the last being the first again; none if there is no cycle. */
function findCycle(questions: readonly GvfQuestion[]): number[] | undefined {
  const unvisited = questions.map((question) =>
    termsOf(question).flatMap(({ prediction }) => prediction ?? []),
  );
  for (let root = 0; root < questions.length; root++) {
    const path = [root];
    const onPath = new Set(path);
    while (path.length > 0) {
      const next = unvisited[path[path.length - 1]].pop();
      if (next === undefined) onPath.delete(path.pop() as number);
      else if (onPath.has(next)) return [...path.slice(path.indexOf(next)), next];
      else {
        path.push(next);
        onPath.add(next);
      }
    }
  }
  return undefined;
}

/** @internal Refuses indices that are out of range, policies that are no distributions, and cycles. */
export function checkQuestions(
  where: string,
  questions: readonly GvfQuestion[],
  inputs: number,
  actions: number,
): void {
  questions.forEach((question, j) => {
    const refuse = (key: string, expected: string, received: unknown): never => {
      throw new ConfigError(mismatch(`${where}[${j}], "${key}"`, expected, received));
    };
    const below = (key: string, value: number | undefined, count: number): void => {
      if (value !== undefined && value >= count) refuse(key, `an index from 0 to ${count - 1}`, value);
    };
    const checkEvent = (key: string, { before, action, after }: GvfEvent = {}): void => {
      below(`${key}.before`, before, inputs);
      below(`${key}.action`, action, actions);
      below(`${key}.after`, after, inputs);
    };
    for (const { input, prediction, when } of termsOf(question)) {
      if (input !== undefined && prediction !== undefined)
        refuse('cumulant', 'an input or a prediction in a term, not both', { input, prediction });
      below('cumulant.input', input, inputs);
      below('cumulant.prediction', prediction, questions.length);
      checkEvent('cumulant.when', when);
    }
    checkEvent('until', question.until);
    const { policy } = question;
    if (!Array.isArray(policy)) below('policy', policy, actions);
    else if (policy.length !== actions || Math.abs(policy.reduce((a, b) => a + b, 0) - 1) > 1e-6) {
      refuse('policy', `${actions} probabilities that sum to 1`, policy);
    }
  });
  const cycle = findCycle(questions);
  if (cycle) {
    throw new ConfigError(
      `${where}: the cumulants refer to each other in a cycle (${cycle.join(' → ')}), so the answers may not exist. Remove one of these references.`,
    );
  }
}
