/** The way to Redis. Neither the URL nor an error of the client leaves this file whole: both can hold the password. */
import { setTimeout as sleep } from 'node:timers/promises';
import type * as BullMQ from 'bullmq';
import type { Redis, RedisOptions } from 'ioredis';
import { BackendError, InputError, messageOf } from '../../core/errors.js';

const SECONDS_TO_CONNECT = 5;
const FORM = 'a URL of the form redis://[[user]:password@]host[:port][/database], or rediss:// for TLS';

export interface Connection {
  bullmq: typeof BullMQ;
  /** Once it has connected it reconnects without end, and its commands wait meanwhile. */
  redis: Redis;
  /** The host and the port. */
  address: string;
  /** The error's message, without the password. */
  describe(error: unknown): string;
}

export function optionsOf(queue: unknown): RedisOptions & { host: string; port: number } {
  try {
    const url = new URL(queue as string);
    const db = Number(url.pathname.slice(1));
    const extra = url.search + url.hash;
    if (!/^rediss?:$/.test(url.protocol) || url.hostname === '' || !Number.isInteger(db) || db < 0 || extra) {
      throw new TypeError();
    }
    return {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port || 6379),
      db,
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || process.env.TRACEGRAD_REDIS_PASSWORD || undefined,
      tls: url.protocol === 'rediss:' ? {} : undefined,
    };
  } catch {
    throw new InputError(
      `The queue must be ${FORM}. A password with special characters is best set as TRACEGRAD_REDIS_PASSWORD.`,
    );
  }
}

async function loadPeers(): Promise<{ bullmq: typeof BullMQ; Client: typeof Redis }> {
  try {
    return { bullmq: await import('bullmq'), Client: (await import('ioredis')).Redis };
  } catch (cause) {
    throw new BackendError('A queue needs two more packages. Run "npm install bullmq ioredis".', { cause });
  }
}

/** Throws a BackendError within seconds if the server does not answer, or refuses the password. */
export async function connect(queue: unknown, notice: (message: string) => void): Promise<Connection> {
  const options = optionsOf(queue);
  const address = `${options.host}:${options.port}`;
  const { bullmq, Client } = await loadPeers();
  const describe = (error: unknown): string => {
    const message = messageOf(error) || String((error as NodeJS.ErrnoException).code);
    return options.password ? message.replaceAll(options.password, '***') : message;
  };

  let state: 'new' | 'up' | 'down' = 'new';
  const redis = new Client({
    ...options,
    lazyConnect: true,
    // BullMQ's workers require that a command is never given up.
    maxRetriesPerRequest: null,
    retryStrategy: (tries) => (state === 'new' ? null : Math.min(100 * tries, 2000)),
  });
  const refused = new Promise<never>((_, reject) => redis.on('error', reject));
  const late = sleep(1000 * SECONDS_TO_CONNECT, undefined, { ref: false }).then(() => {
    throw new Error(`no answer in ${SECONDS_TO_CONNECT} seconds`);
  });
  try {
    await Promise.race([refused, late, redis.connect().then(() => redis.ping())]);
  } catch (error) {
    redis.disconnect();
    const advice = /NOAUTH|WRONGPASS/.test(messageOf(error))
      ? 'Give its password in TRACEGRAD_REDIS_PASSWORD.'
      : 'Check that the server is running, and the URL.';
    throw new BackendError(
      `Cannot connect to Redis at ${address}: ${describe(error).replace(/\.$/, '')}. ${advice}`,
    );
  }

  state = 'up';
  redis.on('reconnecting', () => {
    if (state === 'up') notice(`Lost the connection to Redis at ${address}. Waiting for it to come back.`);
    state = 'down';
  });
  redis.on('ready', () => {
    if (state === 'down') notice('Redis is back.');
    state = 'up';
  });
  return { bullmq, redis, address, describe };
}
