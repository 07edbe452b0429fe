const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export interface Interrupt {
  /** Its reason is the name of the signal that came. */
  signal: AbortSignal;
  release(): void;
}

/** Lets a job stop in good order. Only the first signal of a kind is caught, so a second one ends a stuck process. */
export function catchSignals(): Interrupt {
  const controller = new AbortController();
  const stop = (name: string): void => controller.abort(name);
  for (const name of SIGNALS) process.once(name, stop);
  return { signal: controller.signal, release: () => SIGNALS.forEach((name) => process.off(name, stop)) };
}
