import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A Redis of our own on loopback, which keeps its data in `folder`. It can be killed and started again. */
export async function startRedis(folder: string, ...settings: string[]) {
  const port = await freePort();
  const args = [
    '--bind',
    '127.0.0.1',
    '--port',
    String(port),
    '--appendonly',
    'yes',
    '--dir',
    folder,
    ...settings,
  ];
  let server: ChildProcess;
  const start = () =>
    new Promise<void>((resolve, reject) => {
      let log = '';
      server = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
      server.on('error', reject).on('exit', () => reject(new Error(`redis-server ended:\n${log}`)));
      server.stdout?.on('data', (text) => /ready to accept/i.test((log += text)) && resolve());
    });
  async function kill() {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  }
  await start();
  return { port, url: `redis://127.0.0.1:${port}`, start, kill };
}
