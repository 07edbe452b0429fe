/** What a thread of the pool does. Users' code is loaded here only, and never on the main thread. */
import type { MessagePort } from 'node:worker_threads';
import Piscina from 'piscina';
import { execute, type Job, type Link, type Outcome } from './execute.js';
import { type Description, loadSource, type Loaded, type Source } from './source.js';
import type { RunPoint } from './types.js';

export interface Task {
  job: Job;
  /** The version that the job was planned from. */
  version?: string;
  saved?: Uint8Array;
  port: MessagePort;
}

/** What a run sends on its port. A checkpoint is answered once it is stored. */
export type Message = { point: RunPoint } | { notice: string } | { checkpoint: Uint8Array };

/** `refusal` is the text of an error that no run would get past. */
export type Reply<Value> = { value: Value } | { refusal: string };

// Standard output belongs to the command's result, so what a run prints goes to standard error.
process.stdout.write = process.stderr.write.bind(process.stderr);

let loading: Promise<Loaded> | undefined;

async function withSource<Value>(use: (loaded: Loaded) => Value | Promise<Value>): Promise<Reply<Value>> {
  try {
    return {
      value: await use(
        await (loading ??= loadSource((Piscina.workerData as { tracegradSource: Source }).tracegradSource)),
      ),
    };
  } catch (error) {
    return { refusal: String(error) };
  } finally {
    // The pool may end this thread as soon as it has the reply.
    if (process.stderr.writableLength > 0) await new Promise((resolve) => process.stderr.write('', resolve));
  }
}

function linkOver(port: MessagePort, saved?: Uint8Array): Link {
  const send = (message: Message): void => port.postMessage(message);
  const waiting: (() => void)[] = [];
  return {
    saved,
    point: (point) => send({ point }),
    notice: (notice) => send({ notice }),
    save: (checkpoint) =>
      new Promise((stored) => {
        if (port.listenerCount('message') === 0) port.on('message', () => waiting.shift()?.());
        waiting.push(stored);
        send({ checkpoint });
      }),
  };
}

export function describe(): Promise<Reply<Description | undefined>> {
  return withSource(({ description }) => description);
}

export function run({ job, version, saved, port }: Task): Promise<Reply<Outcome>> {
  return withSource(({ run, check }) => {
    check?.(version);
    return execute(run, job, linkOver(port, saved));
  });
}
