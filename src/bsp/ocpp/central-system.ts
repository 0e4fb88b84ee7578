import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { type RPCClient, RPCServer } from 'ocpp-rpc';
import { clamp } from '../../../chaincode/rules/units.js';
import type { Database } from '../../runtime/database.js';
import { messageOf } from '../../runtime/errors.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Host } from '../../runtime/service.js';
import { ChargerRegistry, type RegisteredCharger } from '../access/charger-registry.js';
import { PROTOCOLS, type ProtocolName } from '../access/quirks.js';
import type { Stranger } from '../access/strangers.js';
import type { ConnectorRef, Edge, EdgeAnswer, EdgeEvent, EdgeRequest, Limit } from '../edge.js';
import type { OcppSettings } from '../settings.js';
import { type Credentials, chargerIdIn, chooseProtocol, faultInCredentials } from './admission.js';
import { Connection } from './connection.js';
import type { Dialect } from './dialect.js';
import { LOOK_MS } from './limits/limiter.js';
import { credentialsOf, Listeners, type OcppUrls } from './listeners.js';
import { Station, type StationDeps } from './station.js';
import { tagCheck } from './tags.js';
import { ocpp16 } from './versions/v16-dialect.js';
import { ocpp21 } from './versions/v21-dialect.js';
import { ocpp201 } from './versions/v201-dialect.js';

const DIALECTS: Readonly<Record<ProtocolName, Dialect>> = {
  'ocpp1.6': ocpp16,
  'ocpp2.0.1': ocpp201,
  'ocpp2.1': ocpp21,
};
const MAX_FRAME_BYTES = 256 * 1024;
const PING_INTERVAL_MS = 30_000;
/** Anyone can dial, so strangers are written to disk in rounds, and only this many a round. */
const MAX_STRANGERS_A_ROUND = 50;
/** A large fleet is asked what is in force less often, so that the questions stay few beside the readings. */
const [LOOK_MS_A_CHARGER, RAREST_LOOK_MS] = [100, 300_000];
/** Visiting a charger's memory is most of upkeep's cost, so a large fleet is taken in turns, each within 10 s. */
const [CHARGERS_A_ROUND, MOST_ROUNDS_A_PASS] = [2_000, 5];

export interface CentralSystemDeps extends Host {
  readonly database: Database;
  readonly settings: OcppSettings;
  readonly onEvent: (event: EdgeEvent) => void;
  /** For an edge in a process of its own, whose database is only a copy. */
  readonly remote?: {
    readonly edge: number;
    /** Brings what the database has of a charger up to date. False when nothing can be known of it now. */
    prepare(chargerId: string): Promise<boolean>;
    noteStrangers(strangers: readonly Stranger[]): void;
    onLearned(chargerId: string): void;
  };
}

interface Admitted {
  readonly protocol: ProtocolName;
  readonly credentials: Credentials;
  readonly socket: Socket;
  readonly charger: RegisteredCharger;
}

/** The OCPP edge: lets registered chargers in, and stands between their sockets and the pool. */
export class CentralSystem implements Edge {
  private readonly listeners = new Listeners((request, socket, head) => this.upgrade(request, socket, head));
  private readonly rpc: RPCServer;
  private readonly registry: ChargerRegistry;
  private readonly throttle: LogThrottle;
  private readonly stationDeps: StationDeps;
  private readonly stations = new Map<string, Station>();
  private readonly connections = new Map<string, { connection: Connection; credentials: Credentials }>();
  private readonly newStrangers = new Map<string, Stranger>();
  private readonly cancelUpkeep: () => void;
  private registryRevision: number;
  private isIdle = true;
  /** The connections that this pass of upkeep has yet to visit. */
  private unvisited: { connection: Connection }[] = [];

  constructor(private readonly deps: CentralSystemDeps) {
    const { database, clock, rounds, settings, onEvent } = deps;
    this.registry = new ChargerRegistry(database);
    this.registryRevision = this.registry.revision();
    this.throttle = new LogThrottle(clock);
    this.stationDeps = {
      database,
      edge: deps.remote?.edge ?? 0,
      clock,
      isTagAllowed: tagCheck(settings.allowedTags),
      emit: onEvent,
      onLearned: deps.remote?.onLearned,
    };
    // Strict mode stays off: it would refuse real chargers' frames before we could read them.
    const options = {
      // `Link` keeps the time, and the order. The calls that it has given up on still count here.
      callTimeoutMs: 0,
      callConcurrency: 100,
      pingIntervalMs: 0,
      wssOptions: { maxPayload: MAX_FRAME_BYTES },
    };
    this.rpc = new RPCServer({ ...options, protocols: [...PROTOCOLS] });
    this.rpc.on('client', (client: RPCClient & { session: Admitted }) => this.attach(client, client.session));
    this.rpc.auth((accept, reject, { identity, password, protocols, request }) => {
      const admitted = this.admit(identity, request, credentialsOf(request, password), protocols);
      if (typeof admitted === 'number')
        reject(admitted, admitted === 401 ? 'Unauthorized' : `Offer ${PROTOCOLS.join(' or ')}`);
      else accept(admitted, protocols.size === 0 ? false : admitted.protocol);
    });
    this.cancelUpkeep = rounds('chargers', 2, () => this.upkeep());
  }

  listen(): Promise<OcppUrls> {
    return this.listeners.open(this.deps.settings);
  }

  connectionOf(chargerId: string): Connection | undefined {
    return this.connections.get(chargerId)?.connection;
  }

  connectedIds(): string[] {
    return [...this.connections.keys()];
  }

  stationOf(chargerId: string): Station {
    const station = this.stations.get(chargerId) ?? new Station(chargerId, this.stationDeps);
    this.stations.set(chargerId, station);
    return station;
  }

  setLimit(connector: ConnectorRef, limit: Limit): void {
    this.reach(connector, limit)?.setLimit(connector.connectorId, limit);
  }

  release(connector: ConnectorRef, full: Limit | null): void {
    this.reach(connector, null)?.release(connector.connectorId, full);
  }

  setIdle(isIdle: boolean): void {
    this.isIdle = isIdle;
  }

  ask(request: EdgeRequest): Promise<EdgeAnswer> {
    return this.answer(request).catch((error) => {
      this.deps.logger.error({ ...request, fault: messageOf(error) }, 'could not pass a request on');
      return { outcome: 'unanswered' };
    });
  }

  private async answer(request: EdgeRequest): Promise<EdgeAnswer> {
    const [station, connection] = [this.stationOf(request.chargerId), this.connectionOf(request.chargerId)];
    if (request.type === 'trace')
      return { outcome: 'accepted', frames: station.trace.read(request.after, this.deps.clock.nowMs()) };
    if (connection === undefined) return { outcome: 'offline' };
    if (request.type === 'fast-meter') {
      connection.keepMeterFast(request.untilMs);
      return { outcome: 'accepted' };
    }
    if (request.type === 'next-form') {
      connection.passOverForm(request.fault);
      return { outcome: 'accepted' };
    }
    if (request.type === 'restart') return { outcome: await connection.restart(request.connectorId) };
    if (request.type === 'start') return { outcome: await connection.remoteStart(request.connectorId) };
    const transaction = station.connectors.get(request.connectorId)?.transaction;
    return { outcome: transaction ? await connection.remoteStop(transaction) : 'rejected' };
  }

  /** Sends the commands that are still waiting, then closes every socket. */
  async close(): Promise<void> {
    this.cancelUpkeep();
    this.listeners.close();
    await Promise.all([...this.connections.values()].map(({ connection }) => connection.drained()));
    for (const { connection } of this.connections.values()) connection.link.drop();
  }

  private reach({ chargerId, connectorId }: ConnectorRef, limit: Limit | null): Connection | undefined {
    const connection = this.connectionOf(chargerId);
    if (connection) return connection;
    // What was wanted before must not be written again when the charger is back.
    const connector = this.stations.get(chargerId)?.connectors.get(connectorId);
    if (connector) connector.steering.wanted = null;
    this.deps.onEvent({ type: 'limited', chargerId, connectorId, limit, outcome: 'unanswered' });
    return undefined;
  }

  /** The library decodes the path outside its own error handling, so only a checked path may reach it. */
  private upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    const chargerId = chargerIdIn(request.url ?? '');
    if (chargerId === null) {
      this.logRefusal('', 'its path does not end in a valid charger id');
      socket.end('HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n', () => socket.destroy());
      return;
    }
    request.url = `/ocpp/${encodeURIComponent(chargerId)}`;
    const proceed = (isPrepared: boolean): unknown =>
      isPrepared
        ? this.rpc.handleUpgrade(request, socket, head)
        : socket.end('HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n\r\n', () => socket.destroy());
    (this.deps.remote?.prepare(chargerId) ?? Promise.resolve(true)).then(proceed).catch(() => socket.destroy());
  }

  /** Gives the HTTP status of a refusal. */
  private admit(
    id: string,
    { socket }: IncomingMessage,
    credentials: Credentials,
    offered: Set<string>,
  ): Admitted | number {
    const charger = this.registry.get(id);
    if (charger === undefined) {
      const protocols = [...offered].slice(0, 4).map((name) => name.slice(0, 20));
      const seen = {
        address: socket.remoteAddress ?? '',
        sentPassword: !!credentials.password?.length,
        lastSeenMs: this.deps.clock.nowMs(),
      };
      if (this.newStrangers.size < MAX_STRANGERS_A_ROUND) this.newStrangers.set(id, { id, protocols, ...seen });
      this.logRefusal(id, 'it is not registered; adopt it with "afrr charger add"');
      return 401;
    }
    const fault = faultInCredentials(charger, credentials);
    const protocol = chooseProtocol(offered, charger.quirks.protocol);
    if (fault === null && protocol !== null) return { protocol, credentials, socket, charger };
    const cause =
      fault ??
      (offered.size === 0
        ? 'it names no OCPP version; pin one with the quirk "protocol"'
        : 'it offers no OCPP version that we take from it');
    this.logRefusal(id, cause);
    this.deps.onEvent({ type: 'problem', chargerId: id, problem: `was refused: ${cause}` });
    return fault === null ? 400 : 401;
  }

  private attach(client: RPCClient, { protocol, credentials, socket, charger }: Admitted): void {
    const { settings, logger, onEvent } = this.deps;
    const chargerId = client.identity ?? '';
    // The charger may have been at another edge since.
    if (this.deps.remote && !this.connections.has(chargerId) && !this.stations.get(chargerId)?.isUpToDate())
      this.stations.delete(chargerId);
    const station = this.stationOf(chargerId);
    if (this.deps.remote) station.recall();
    station.takesSetpoints = DIALECTS[protocol].readV2x !== undefined;
    station.register(charger);
    if (station.quirks.pings)
      client.reconfigure({ pingIntervalMs: PING_INTERVAL_MS } as Parameters<RPCClient['reconfigure']>[0]);
    // The newest socket wins, and the old one's late close must not mark the charger offline.
    this.connectionOf(chargerId)?.link.drop();
    const pace = { intervalS: settings.meterIntervalS, idleIntervalS: settings.idleMeterIntervalS };
    const connection = new Connection(
      { client, socket, station, logger, callTimeoutMs: settings.callTimeoutMs },
      DIALECTS[protocol],
      pace,
    );
    this.connections.set(chargerId, { connection, credentials });
    client.once('close', () => {
      if (this.connectionOf(chargerId) !== connection) return;
      this.connections.delete(chargerId);
      onEvent({ type: 'offline', chargerId });
    });
    onEvent({ type: 'online', chargerId, protocol });
  }

  private upkeep(): void {
    const lookMs = clamp(LOOK_MS_A_CHARGER * this.connections.size, LOOK_MS, RAREST_LOOK_MS);
    for (const { connection } of this.nextInTurn()) connection.upkeep(this.isIdle, lookMs);
    this.applyRegistryChanges();
    const unknown = [...this.newStrangers.values()].filter(({ id }) => !this.registry.get(id));
    this.newStrangers.clear();
    if (unknown.length > 0) (this.deps.remote?.noteStrangers ?? ((all) => this.registry.strangers.note(all)))(unknown);
  }

  private nextInTurn(): { connection: Connection }[] {
    if (this.unvisited.length === 0) this.unvisited = [...this.connections.values()];
    const count = Math.max(CHARGERS_A_ROUND, Math.ceil(this.connections.size / MOST_ROUNDS_A_PASS));
    return this.unvisited.splice(0, count).filter(({ connection }) => connection.link.isOpen);
  }

  /** A charger that was removed, or whose credentials no longer hold, loses its socket. */
  private applyRegistryChanges(): void {
    const revision = this.registry.revision();
    if (revision === this.registryRevision) return;
    this.registryRevision = revision;
    for (const [chargerId, { connection, credentials }] of this.connections) {
      const charger = this.registry.get(chargerId);
      if (charger && faultInCredentials(charger, credentials) === null) this.stationOf(chargerId).register(charger);
      else connection.link.drop();
    }
  }

  private logRefusal(chargerId: string, fault: string): void {
    if (this.throttle.allows(chargerId)) this.deps.logger.warn({ chargerId, fault }, 'refused a charger');
  }
}
