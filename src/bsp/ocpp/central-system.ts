import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { type RPCClient, RPCServer } from 'ocpp-rpc';
import type { Clock } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import { messageOf } from '../../runtime/errors.js';
import { type Address, listen } from '../../runtime/listen.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Logger } from '../../runtime/logger.js';
import { ChargerRegistry, chargerIdSchema, isPasswordOf } from '../access/charger-registry.js';
import type { ConnectorRef, Edge, EdgeEvent, Limit } from '../edge.js';
import { Connection } from './connection.js';
import { Station } from './station.js';
import { Transactions } from './transactions.js';
import { ocpp16 } from './v16/dialect.js';

const PROTOCOL = 'ocpp1.6';
const MAX_FRAME_BYTES = 256 * 1024;
const CALL_TIMEOUT_MS = 10_000;

export interface CentralSystemParts {
  readonly database: Database;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly meterIntervalS: number;
  readonly onEvent: (event: EdgeEvent) => void;
}

/** The OCPP edge: lets registered chargers in, and stands between their sockets and the pool. */
export class CentralSystem implements Edge {
  private readonly http: Server = createServer((_request, response) => {
    response.writeHead(426, { Upgrade: 'websocket' }).end('Chargers connect here by WebSocket, at /ocpp/ID.\n');
  });
  private readonly rpc = new RPCServer({
    protocols: [PROTOCOL],
    callTimeoutMs: CALL_TIMEOUT_MS,
    deferPingsOnActivity: true,
    wssOptions: { maxPayload: MAX_FRAME_BYTES },
  });
  private readonly registry: ChargerRegistry;
  private readonly throttle: LogThrottle;
  private readonly stations = new Map<string, Station>();
  private readonly connections = new Map<string, Connection>();
  private meterIntervalS: number;

  constructor(private readonly parts: CentralSystemParts) {
    this.registry = new ChargerRegistry(parts.database);
    this.throttle = new LogThrottle(parts.clock);
    this.meterIntervalS = parts.meterIntervalS;
    this.http.on('upgrade', (request, socket, head) => this.upgrade(request, socket as Socket, head));
    this.rpc.on('client', (client: RPCClient) => this.attach(client));
    this.rpc.auth((accept, reject, { identity, password, protocols }) => {
      const charger = this.registry.get(identity);
      let fault: string | null = null;
      if (!charger) fault = 'it is not registered';
      else if (!password?.length) fault = 'it sent no password, or a user name other than its id';
      else if (!isPasswordOf(charger, password)) fault = 'its password is wrong';
      if (fault === null && protocols.has(PROTOCOL)) return accept();
      this.warn(identity, 'refused a charger', fault ?? `it does not offer the subprotocol ${PROTOCOL}`);
      return fault === null ? reject(400, `Offer the subprotocol ${PROTOCOL}`) : reject(401, 'Unauthorized');
    });
  }

  listen(address: Address): Promise<number> {
    return listen(this.http, address, '--ocpp-port');
  }

  setLimit({ chargerId, connectorId }: ConnectorRef, limit: Limit | null): void {
    const connection = this.connections.get(chargerId);
    if (connection) connection.setLimit(connectorId, limit);
    else this.parts.onEvent({ type: 'limited', chargerId, connectorId, limit, outcome: 'unanswered' });
  }

  setMeterInterval(intervalS: number): void {
    if (intervalS === this.meterIntervalS) return;
    this.meterIntervalS = intervalS;
    for (const connection of this.connections.values()) connection.setMeterInterval(intervalS);
  }

  /** Sends the commands that are still waiting, then closes every socket. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.http.close(resolve));
    await Promise.all([...this.connections.values()].map((connection) => connection.drained()));
    await Promise.all([...this.connections.values()].map((connection) => connection.close()));
    this.http.closeAllConnections();
    await closed;
  }

  /** The library decodes the path outside its own error handling, so only a checked path may reach it. */
  private upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    const chargerId = chargerIdIn(request.url ?? '');
    if (chargerId === null) {
      this.warn(
        '',
        'refused a charger',
        `its path ${JSON.stringify(request.url?.slice(0, 100))} ends in no charger id`,
      );
      socket.end('HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n', () => socket.destroy());
      return;
    }
    request.url = `/ocpp/${encodeURIComponent(chargerId)}`;
    this.rpc.handleUpgrade(request, socket, head).catch(() => socket.destroy());
  }

  private attach(client: RPCClient): void {
    const { database, clock, logger, onEvent } = this.parts;
    const chargerId = client.identity ?? '';
    const station =
      this.stations.get(chargerId) ?? new Station(chargerId, new Transactions(database, chargerId), clock, onEvent);
    this.stations.set(chargerId, station);
    // The newest socket wins, and the old one's late close must not mark the charger offline.
    void this.connections.get(chargerId)?.close();
    const connection = new Connection(client, ocpp16, station, logger.child({ chargerId }), this.meterIntervalS);
    this.connections.set(chargerId, connection);
    client.on('badMessage', ({ error }) => this.warn(chargerId, 'refused a frame', messageOf(error).slice(0, 200)));
    client.on('socketError', (error) => this.warn(chargerId, 'closed a socket', messageOf(error)));
    client.once('close', () => {
      if (this.connections.get(chargerId) !== connection) return;
      this.connections.delete(chargerId);
      onEvent({ type: 'offline', chargerId });
    });
    onEvent({ type: 'online', chargerId, protocol: client.protocol ?? '' });
  }

  private warn(chargerId: string, message: string, fault: string): void {
    if (this.throttle.allows(`${chargerId}/${message}`)) this.parts.logger.warn({ chargerId, fault }, message);
  }
}

/** The last part of the path that is not empty: chargers add and double slashes freely. */
function chargerIdIn(url: string): string | null {
  const segment = url.split('?')[0]?.split('/').findLast(Boolean) ?? '';
  try {
    return chargerIdSchema.safeParse(decodeURIComponent(segment)).data ?? null;
  } catch {
    return null;
  }
}
