/** What every kind of learner must do. A new cell, rule or agent is tested by being listed with these. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { StateError, TracegradError } from '../../lib/core/errors.js';
import { scratch } from './index.js';

interface Checkable {
  parameters(): Record<string, Float32Array>;
  save(path: string): Promise<void>;
  dispose(): void;
}

export interface Subject<L extends Checkable> {
  create(seed: number): L;
  load(path: string): Promise<L>;
  /** Feeds observation `t` of a fixed stream, and returns everything that the learner gave back. */
  feed(learner: L, t: number): unknown[];
  /** Feeds observations 0 to `steps` − 1 as one block, and returns what the calls of `feed` would. */
  feedBlock?(learner: L, steps: number): unknown[][];
  /** Calls that must each throw a typed error. */
  refusals: ((learner: L) => unknown)[];
  /** Enough for several updates. */
  steps?: number;
}

export function genericChecks<L extends Checkable>(name: string, subject: Subject<L>) {
  const { create, feed, steps = 24 } = subject;
  const play = (learner: L, from: number, to: number, after = (given: unknown[]): unknown => given) =>
    Array.from({ length: to - from }, (_, i) => {
      const given = feed(learner, from + i);
      const copy = structuredClone(given);
      after(given);
      return copy;
    });
  const outcome = (learner: L, given: unknown[][]) => ({ given, parameters: learner.parameters() });
  const unbroken = (learner = create(1)) => outcome(learner, play(learner, 0, steps));

  describe(name, () => {
    test('learns, and the same seed gives the same bits', () => {
      expect(unbroken()).toEqual(unbroken());
      expect(unbroken().parameters).not.toEqual(create(1).parameters());
    });

    if (subject.feedBlock) {
      test('a block equals the loop', () => {
        const learner = create(1);
        expect(outcome(learner, subject.feedBlock!(learner, steps))).toEqual(unbroken());
      });
    }

    test('a resumed run equals the unbroken one', async () => {
      const path = join(scratch(), 'checkpoint.safetensors');
      const cuts = [0, 1, Math.floor(steps / 2) + 1, steps - 2, steps];
      const given = [];
      let learner = create(1);
      for (let i = 1; i < cuts.length; i++) {
        await learner.save(path);
        learner.dispose();
        learner = await subject.load(path);
        given.push(...play(learner, cuts[i - 1], cuts[i]));
      }
      expect(outcome(learner, given)).toEqual(unbroken());
    });

    test('a refused input changes nothing', () => {
      const learner = create(1);
      const half = Math.floor(steps / 2) + 1;
      const given = play(learner, 0, half);
      expect(subject.refusals.length).toBeGreaterThan(0);
      for (const refusal of subject.refusals)
        expect(() => refusal(learner), String(refusal)).toThrow(TracegradError);
      expect(outcome(learner, [...given, ...play(learner, half, steps)])).toEqual(unbroken());
    });

    test('returned arrays belong to the caller', () => {
      const learner = create(1);
      const kept: unknown[] = [];
      const overwrite = (values: unknown[]) => {
        for (const value of values) if (value instanceof Float32Array) kept.push(value.fill(7));
      };
      overwrite(Object.values(learner.parameters()));
      expect(outcome(learner, play(learner, 0, steps, overwrite))).toEqual(unbroken());
      expect(kept.every((array) => (array as Float32Array).every((value) => value === 7))).toBe(true);
    });

    test('use after dispose throws', async () => {
      const learner = create(1);
      play(learner, 0, 2);
      learner.dispose();
      learner.dispose();
      expect(() => feed(learner, 2)).toThrow(StateError);
      expect(() => learner.parameters()).toThrow(StateError);
      await expect(learner.save(join(scratch(), 'never'))).rejects.toThrow(StateError);
    });
  });
}
