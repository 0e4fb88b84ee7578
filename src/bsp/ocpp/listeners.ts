import { createServer, type IncomingMessage, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { InputError, messageOf } from '../../runtime/errors.js';
import { readTextFile } from '../../runtime/files.js';
import { listen, localUrl } from '../../runtime/listen.js';
import type { OcppSettings } from '../settings.js';
import type { Credentials } from './admission.js';

const MAX_PEM_BYTES = 1024 * 1024;
const HANDSHAKE_TIMEOUT_MS = 30_000;

export interface OcppUrls {
  readonly ocppUrl: string;
  readonly ocppTlsUrl: string | null;
}

const notAWebSocket: RequestListener = (_request, response) => {
  response
    .writeHead(426, { Upgrade: 'websocket', Connection: 'close' })
    .end('Chargers connect here by WebSocket, at /ocpp/ID.\n');
};

/** The ports that chargers dial: a plain one, and one with TLS where that is configured. */
export class Listeners {
  private readonly servers: Server[] = [];

  constructor(private readonly onUpgrade: (request: IncomingMessage, socket: Socket, head: Buffer) => void) {}

  async open({ host, port, tls }: OcppSettings): Promise<OcppUrls> {
    const serve = async (server: Server, scheme: string, wantedPort: number, flag: string): Promise<string> => {
      this.servers.push(server);
      server.headersTimeout = HANDSHAKE_TIMEOUT_MS;
      server.on('upgrade', (request, socket, head) => this.onUpgrade(request, socket as Socket, head));
      return `${localUrl(scheme, { host, port: await listen(server, { host, port: wantedPort }, flag) })}/ocpp`;
    };
    const ocppUrl = await serve(createServer(notAWebSocket), 'ws', port, '--ocpp-port');
    return { ocppUrl, ocppTlsUrl: tls && (await serve(tlsServer(tls), 'wss', tls.port, 'gateway.ocpp.tls.port')) };
  }

  /** Takes no new connections. The WebSockets are their owners' to close. */
  close(): void {
    for (const server of this.servers) server.close().closeAllConnections();
  }
}

function tlsServer({ certFile, keyFile, clientCaFile }: NonNullable<OcppSettings['tls']>): Server {
  const read = (path: string): string => readTextFile(path, MAX_PEM_BYTES);
  const [cert, key, ca] = [read(certFile), read(keyFile), clientCaFile === null ? undefined : read(clientCaFile)];
  if (ca?.includes('-----BEGIN CERTIFICATE-----') === false)
    throw new InputError(`${clientCaFile}: not a PEM certificate`);
  try {
    // A certificate is asked for but not demanded here: profile 2 has none, and admission knows who needs one.
    const options = {
      cert,
      key,
      ca,
      requestCert: ca !== undefined,
      rejectUnauthorized: false,
      handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
    };
    return createTlsServer({ ...options, minVersion: 'TLSv1.2' }, notAWebSocket);
  } catch (error) {
    throw new InputError(`${certFile} and ${keyFile} are not a PEM certificate with its key: ${messageOf(error)}`);
  }
}

export function credentialsOf({ socket }: IncomingMessage, password: Buffer | undefined): Credentials {
  const isTls = socket instanceof TLSSocket;
  const name = isTls && socket.authorized ? socket.getPeerCertificate().subject?.CN : undefined;
  return { password, isTls, certificateName: typeof name === 'string' ? name : null };
}
