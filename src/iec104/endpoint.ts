import { X509Certificate } from 'node:crypto';
import { BlockList, connect, createServer, isIP, isIPv6, type Server, type Socket } from 'node:net';
import tls, { type SecureContextOptions, type TLSSocket } from 'node:tls';
import type { Cancel } from '../runtime/clock.js';
import { InputError, messageOf } from '../runtime/errors.js';
import { type Address, listen, localUrl } from '../runtime/listen.js';
import { LogThrottle } from '../runtime/log-throttle.js';
import type { Logger } from '../runtime/logger.js';
import { readCertificate, readPem } from '../runtime/tls.js';
import { Connection, type ConnectionDeps } from './connection.js';
import { PLAIN_PORT, TLS_PORT, type Transport } from './settings.js';

const REDIAL_MS = 2_000;
/** One more takes the place of the oldest that stands by. */
const MAX_CONNECTIONS = 4;
/** Those still in their TLS handshake included. */
const MAX_SOCKETS = 64;
const MAX_UNREAD_BYTES = 256 * 1024;

export interface EndpointDeps extends Omit<ConnectionDeps, 'timing'> {
  readonly transport: Transport;
  readonly logger: Logger;
}

export function portOf(transport: Transport): number {
  return transport.port ?? (transport.tls ? TLS_PORT : PLAIN_PORT);
}

/** One station's sockets: it listens or dials, and makes a connection of each. */
export class Endpoint {
  /** Where it listens; null if it dials. */
  url: string | null = null;
  /** Why the last connection ended or could not be made. */
  lastFault: string | null = null;
  readonly refused = { stranger: 0, protocol: 0 };
  private readonly connections = new Set<Connection>();
  private readonly sockets = new Set<Socket>();
  private readonly redials = new Map<Address, Cancel>();
  private readonly throttle: LogThrottle;
  private server: Server | null = null;
  private isClosed = false;

  constructor(private readonly deps: EndpointDeps) {
    this.throttle = new LogThrottle(deps.clock);
  }

  /** `flag` is the option that moves the listener. */
  async open(flag: string): Promise<void> {
    const { transport } = this.deps;
    const context = transport.tls && secureContextOf(transport.tls);
    for (const address of transport.dial) this.dial(address, context);
    if (transport.dial.length > 0) return;
    const secure = context && this.tlsServer(context);
    const isAllowed = addressFilter(transport.allowedAddresses);
    this.server = createServer((socket) => {
      this.keep(socket);
      if (!isAllowed(socket.remoteAddress ?? '')) this.turnAway(socket, 'its address is not allowed');
      else if (secure) secure.emit('connection', socket);
      else this.adopt(socket);
    });
    this.server.maxConnections = MAX_SOCKETS;
    const port = await listen(this.server, { host: transport.host, port: portOf(transport) }, flag);
    this.server.on('error', (error) => this.noteFault(messageOf(error)));
    this.url = localUrl(secure ? 'tls' : 'tcp', { host: transport.host, port });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const cancel of this.redials.values()) cancel();
    for (const connection of this.connections) connection.close('this side stops');
    for (const socket of this.sockets) socket.destroy();
    const { server } = this;
    if (server?.listening) await new Promise((resolve) => server.close(resolve));
  }

  private tlsServer(context: SecureContextOptions): tls.Server {
    const { timing, tls: files } = this.deps.transport;
    // The certificate is judged here, since Node would drop the caller without saying why.
    const options = { ...context, requestCert: true, rejectUnauthorized: false, handshakeTimeout: 1_000 * timing.t0S };
    const server = tls.createServer(options, (socket) => {
      this.keep(socket);
      const certificate = socket.getPeerX509Certificate();
      if (!certificate) this.turnAway(socket, 'it showed no certificate');
      else if (!socket.authorized)
        this.turnAway(socket, `its certificate is not trusted: ${socket.authorizationError}`);
      else if (files?.peerName && !certificate.checkHost(files.peerName))
        this.turnAway(socket, `its certificate is not for ${files.peerName}`);
      else this.adopt(socket);
    });
    return server.on('tlsClientError', (error: Error & { reason?: string }, socket: TLSSocket) =>
      this.turnAway(socket, `TLS failed: ${error.reason ?? error.message}`),
    );
  }

  private dial(address: Address, context: SecureContextOptions | null): void {
    const { transport, clock } = this.deps;
    const name = transport.tls?.peerName ?? address.host;
    const socket = context
      ? tls.connect({
          ...address,
          ...context,
          servername: isIP(name) ? undefined : name,
          checkServerIdentity: (_, certificate) => tls.checkServerIdentity(name, certificate),
          rejectUnauthorized: true,
        })
      : connect(address);
    this.keep(socket);
    const { t0S } = transport.timing;
    const giveUp = clock.at(clock.nowMs() + 1_000 * t0S, () => socket.destroy(new Error(`no answer in ${t0S} s (t0)`)));
    const onError = (error: Error): void =>
      this.noteFault(`cannot reach ${address.host}:${address.port}: ${error.message}`);
    socket.once('error', onError).once(context ? 'secureConnect' : 'connect', () => {
      giveUp();
      this.adopt(socket.off('error', onError));
    });
    socket.once('close', () => {
      giveUp();
      if (this.isClosed) return;
      const cancel = clock.at(clock.nowMs() + REDIAL_MS, () => this.dial(address, context));
      this.redials.set(address, cancel);
    });
  }

  private keep(socket: Socket): void {
    this.sockets.add(socket);
    socket.on('error', () => {}).once('close', () => this.sockets.delete(socket));
  }

  private adopt(socket: Socket): void {
    const { transport, application, logger } = this.deps;
    if (this.connections.size >= MAX_CONNECTIONS)
      [...this.connections].find(({ isStarted }) => !isStarted)?.close('a newer connection took its place');
    const peer = `${socket.remoteAddress}:${socket.remotePort}`;
    const wire = {
      peer,
      write(bytes: Buffer): void {
        socket.write(bytes);
        if (socket.writableLength > MAX_UNREAD_BYTES) connection.close('the peer does not read', true);
      },
      close: (): void => {
        socket.destroy();
        this.connections.delete(connection);
        if (connection.ending?.isViolation) this.refused.protocol += 1;
        if (!this.isClosed) this.noteFault(`the connection with ${peer} ended: ${connection.ending?.why}`);
      },
    };
    const connection: Connection = new Connection(wire, { ...this.deps, timing: transport.timing });
    this.connections.add(connection);
    socket.setNoDelay(true);
    socket.on('data', (chunk: Buffer) => connection.receive(chunk));
    socket.on('error', (error) => connection.close(error.message));
    socket.once('close', () => connection.close('the peer closed it'));
    if (this.throttle.allows('opened')) logger.info({ peer }, 'an IEC 104 connection is open');
    application.onOpen(connection);
  }

  private turnAway(socket: Socket, why: string): void {
    if (this.isClosed) return;
    this.refused.stranger += 1;
    this.noteFault(`${socket.remoteAddress ?? 'a caller'} was turned away: ${why}`);
    socket.destroy();
  }

  private noteFault(fault: string): void {
    this.lastFault = fault;
    if (this.throttle.allows(fault.replace(/\d+/g, ''))) this.deps.logger.warn({ fault }, 'on the IEC 104 link');
  }
}

function secureContextOf(files: NonNullable<Transport['tls']>): SecureContextOptions {
  const { cert, key } = readCertificate(files);
  const ca = readPem(files.caFile);
  try {
    new X509Certificate(ca);
  } catch (error) {
    throw new InputError(`${files.caFile} is not a PEM certificate: ${messageOf(error)}`);
  }
  return { cert, key, ca, minVersion: 'TLSv1.2' };
}

function addressFilter(networks: readonly string[] | null): (address: string) => boolean {
  if (networks === null) return () => true;
  const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIPv6(address) ? 'ipv6' : 'ipv4');
  const allowed = new BlockList();
  for (const network of networks) {
    const [address = '', prefix] = network.split('/');
    if (prefix === undefined) allowed.addAddress(address, familyOf(address));
    else allowed.addSubnet(address, Number(prefix), familyOf(address));
  }
  return (address) => allowed.check(address, familyOf(address));
}
