import { connect } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { InputError } from '../../runtime/errors.js';
import type { Link } from './reconnect.js';

const ADDRESS = /^tcp:\/\/(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})\/?$/i;
const MAX_PORT = 65_535;

export function tcpLink(address: string): Link {
  const [, ipv6, name, digits] = ADDRESS.exec(address) ?? [];
  const host = ipv6 ?? name;
  const port = Number(digits);
  if (host === undefined || port < 1 || port > MAX_PORT) {
    throw new InputError(`${address}: expected tcp://HOST:PORT, with a port from 1 to ${MAX_PORT}`);
  }
  return (drop) => addAbortSignal(drop, connect({ host, port }));
}
