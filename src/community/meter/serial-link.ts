import { readSync } from 'node:fs';
import type { DarwinPortBinding, LinuxPortBinding } from '@serialport/bindings-cpp';
import { codeOf, InputError, messageOf } from '../../runtime/errors.js';
import type { Link } from './reconnect.js';

type Port = LinuxPortBinding | DarwinPortBinding;

const CHUNK_BYTES = 4_096;

/** Also locks the port, since two readers would each get a part of every telegram. */
async function openPort(path: string): Promise<Port> {
  // Loaded late, so that a platform without the native part can still use the other sources.
  const { DarwinBinding, LinuxBinding } = await import('@serialport/bindings-cpp');
  const binding = process.platform === 'darwin' ? DarwinBinding : LinuxBinding;
  return binding.open({ path, baudRate: 115_200, dataBits: 8, parity: 'none', stopBits: 1 });
}

/** The binding's own `read` spins on the empty reads of an unplugged device, so this one replaces it. */
async function* chunksOf(port: Port, drop: AbortSignal): AsyncGenerator<Buffer> {
  const buffer = Buffer.alloc(CHUNK_BYTES);
  drop.addEventListener('abort', () => port.isOpen && port.poller.stop());
  try {
    while (!drop.aborted && port.fd !== null) {
      const pollError = await new Promise((resolve) => port.poller.once('readable', resolve));
      const count = pollError ? 0 : readWaiting(port.fd, buffer);
      if (count === 0) throw new Error('the device is gone');
      if (count !== null) yield buffer.subarray(0, count);
    }
  } finally {
    await port.close();
  }
}

function readWaiting(fd: number, buffer: Buffer): number | null {
  try {
    return readSync(fd, buffer);
  } catch (error) {
    if (codeOf(error) === 'EAGAIN') return null;
    throw error;
  }
}

/** Opens the device at once, so that a wrong one is an InputError at the start. */
export async function serialLink(path: string): Promise<Link> {
  let opened: Port | null = await openPort(path).catch((error: unknown) => {
    throw new InputError(`${path}: cannot be opened as a serial port: ${messageOf(error).replace(/^Error:? /, '')}`);
  });
  return async function* (drop) {
    const port = opened ?? (await openPort(path));
    opened = null;
    yield* chunksOf(port, drop);
  };
}
