import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { z } from 'zod';
import { codeOf, InputError, messageOf } from './errors.js';

export const LOOPBACK = '127.0.0.1';

/** Port 0 takes any free one. */
export function addressFields(defaultPort: number): { host: z.ZodDefault<z.ZodString>; port: z.ZodDefault<z.ZodInt> } {
  return { host: z.string().min(1).default(LOOPBACK), port: z.int().min(0).max(65_535).default(defaultPort) };
}

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Room for a whole fleet that redials at once; the system may cap it. */
const BACKLOG = 8_192;

/** Resolves with the port. `flag` is the option that moves the listener. */
export async function listen(server: Server, { host, port }: Address, flag: string): Promise<number> {
  try {
    await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
  } catch (error) {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'the port is taken' : messageOf(error);
    throw new InputError(`cannot listen on ${host}:${port}: ${cause}; choose another with ${flag}`);
  }
  return (server.address() as AddressInfo).port;
}

export async function requireFreePort(address: Address, flag: string): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  await listen(server, address, flag);
  await once(server.close(), 'close');
}

/** The URL at which this machine reaches one of its own listeners. */
export function localUrl(scheme: string, { host, port }: Address): string {
  const name = host === '0.0.0.0' || host === '::' ? LOOPBACK : host;
  return `${scheme}://${name.includes(':') ? `[${name}]` : name}:${port}`;
}
