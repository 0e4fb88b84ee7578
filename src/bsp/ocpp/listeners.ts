import { createServer, type IncomingMessage, type RequestListener, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { listen, localUrl } from '../../runtime/listen.js';
import { readAuthorities, tlsServer } from '../../runtime/tls.js';
import type { OcppSettings } from '../settings.js';
import type { Credentials } from './admission.js';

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
    return { ocppUrl, ocppTlsUrl: tls && (await serve(secureServer(tls), 'wss', tls.port, 'gateway.ocpp.tls.port')) };
  }

  /** Takes no new connections. The WebSockets are their owners' to close. */
  close(): void {
    for (const server of this.servers) server.close().closeAllConnections();
  }
}

/** A client certificate is not demanded here: profile 2 has none, and admission knows who needs one. */
function secureServer({ clientCaFile, ...files }: NonNullable<OcppSettings['tls']>): Server {
  return tlsServer(files, notAWebSocket, clientCaFile === null ? undefined : readAuthorities(clientCaFile));
}

export function credentialsOf({ socket }: IncomingMessage, password: Buffer | undefined): Credentials {
  const isTls = socket instanceof TLSSocket;
  const name = isTls && socket.authorized ? socket.getPeerCertificate().subject?.CN : undefined;
  return { password, isTls, certificateName: typeof name === 'string' ? name : null };
}
