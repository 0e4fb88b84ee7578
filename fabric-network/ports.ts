import { once } from 'node:events';
import { connect } from 'node:net';
import { LOOPBACK, requireFreePort } from '../src/runtime/listen.js';
import type { Random } from '../src/runtime/random.js';
import { PORT_COUNT } from './layout.js';

export function isFree(port: number): Promise<boolean> {
  return requireFreePort({ host: LOOPBACK, port }, '--base-port').then(
    () => true,
    () => false,
  );
}

export async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** The first of a run of free ports, below the range that the system hands out by itself. */
export async function freeBasePort(random: Random): Promise<number> {
  for (let attempt = 0; attempt < 50; attempt++) {
    const basePort = 20_000 + PORT_COUNT * Math.floor(random() * 600);
    const ports = Array.from({ length: PORT_COUNT }, (_, i) => basePort + i);
    if (!(await Promise.all(ports.map(isFree))).includes(false)) return basePort;
  }
  throw new Error(`found no ${PORT_COUNT} free ports in a row`);
}
