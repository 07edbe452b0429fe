import { messageOf } from '../core/errors.js';
import { checkFits, tooLarge } from '../core/memory.js';

/** Runs `make`, which takes about `bytes` of native memory. Throws a MemoryError if they cannot be had. */
export function allocate<Made>(what: string, bytes: number, advice: string, make: () => Made): Made {
  checkFits(what, bytes, advice);
  try {
    return make();
  } catch (error) {
    throw /bad.alloc/.test(messageOf(error)) ? tooLarge(what, bytes, advice) : error;
  }
}
