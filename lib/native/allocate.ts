import { messageOf } from '../core/errors.js';
import { checkFits, tooLarge } from '../core/memory.js';

/** Runs `make`, which takes about `bytes` of native memory. Throws a MemoryError if it fails to, or gives nothing. */
export function allocate<Made>(
  what: string,
  bytes: number,
  advice: string,
  make: () => Made | undefined,
): Made {
  checkFits(what, bytes, advice);
  try {
    const made = make();
    if (made !== undefined) return made;
  } catch (error) {
    if (!/bad.alloc/.test(messageOf(error))) throw error;
  }
  throw tooLarge(what, bytes, advice);
}
