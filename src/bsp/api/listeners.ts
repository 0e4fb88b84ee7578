import type { Server } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { type Address, listen, localUrl } from '../../runtime/listen.js';
import type { Teardown } from '../../runtime/service.js';
import { tlsServer } from '../../runtime/tls.js';
import type { GatewaySettings } from '../settings.js';

export interface HttpUrls {
  readonly httpUrl: string;
  readonly httpsUrl: string | null;
}

/** The plain port, which the folder's own commands use, and one with TLS where that is configured. */
export async function serveApi(
  app: FastifyInstance,
  { tls, ...plain }: GatewaySettings['http'],
  teardown: Teardown,
): Promise<HttpUrls> {
  await app.ready();
  const serve = async (server: Server, scheme: string, address: Address, flag: string): Promise<string> => {
    const port = await listen(server, address, flag);
    teardown.add(() => server.close().closeAllConnections());
    return localUrl(scheme, { ...address, port });
  };
  const httpUrl = await serve(app.server, 'http', plain, '--http-port');
  if (tls === null) return { httpUrl, httpsUrl: null };
  const { requestTimeout, headersTimeout, keepAliveTimeout } = app.server;
  const server = Object.assign(tlsServer(tls, app.routing), { requestTimeout, headersTimeout, keepAliveTimeout });
  return { httpUrl, httpsUrl: await serve(server, 'https', tls, 'gateway.http.tls.port') };
}
