import { createServer, type Socket } from 'node:net';
import { Aedes } from 'aedes';
import { type Address, listen, localUrl } from '../runtime/listen.js';
import { MAX_MESSAGE_BYTES } from './envelope.js';

/** aedes buffers a packet whole, so a socket that sends this much without finishing one is closed. */
const MAX_UNFINISHED_BYTES = 64 * MAX_MESSAGE_BYTES;
const MAX_CONNECTIONS = 200;
/** A subscriber is dropped when this much waits for it, or when it stays behind for this long. */
const [MAX_UNSENT_BYTES, MAX_BEHIND_MS] = [64 * 1024 * 1024, 30_000];

export interface Broker {
  readonly url: string;
  close(): Promise<void>;
}

/** An MQTT 3.1.1 broker inside the process. It has no accounts: the messages' signatures are what is trusted. */
export async function startBroker(address: Address): Promise<Broker> {
  const finishedBytes = new WeakMap<object, number>();
  const broker = await Aedes.createBroker({
    authorizePublish(client, packet, done): void {
      if (client) finishedBytes.set(client.conn, (client.conn as Socket).bytesRead);
      // Nothing on the link is worth keeping, and retained messages would pile up.
      packet.retain = false;
      // aedes takes orders there, such as to close a client. Its own rule says this, and ours replaces it.
      done(packet.topic.startsWith('$SYS/') ? new Error('$SYS/ is reserved') : null);
    },
  });
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    broker.handle(neverWaitedFor(socket));
    socket.on('readable', () => {
      if (socket.bytesRead - (finishedBytes.get(socket) ?? 0) > MAX_UNFINISHED_BYTES) socket.destroy();
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  const close = async (): Promise<void> => {
    await new Promise<void>((resolve) => broker.close(resolve));
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  };
  try {
    const port = await listen(server, address, '--mqtt-port');
    return { url: localUrl('mqtt', { ...address, port }), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** When a write says that the socket is full, aedes holds up the publisher, and so every other subscriber. */
function neverWaitedFor(socket: Socket): Socket {
  const write = socket.write.bind(socket) as (...args: unknown[]) => boolean;
  let timer: NodeJS.Timeout | undefined;
  const caughtUp = (): void => {
    clearTimeout(timer);
    timer = undefined;
  };
  socket.write = (...args: unknown[]): boolean => {
    if (!write(...args) && !socket.destroyed) timer ??= setTimeout(() => socket.destroy(), MAX_BEHIND_MS);
    if (socket.writableLength > MAX_UNSENT_BYTES) socket.destroy();
    return true;
  };
  return socket.on('drain', caughtUp).on('close', caughtUp);
}
