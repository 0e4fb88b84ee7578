import type { RPCClient } from 'ocpp-rpc';
import { clamp } from '../../../chaincode/rules/units.js';
import type { Database } from '../../runtime/database.js';
import { messageOf } from '../../runtime/errors.js';
import type { Host } from '../../runtime/service.js';
import { ChargerRegistry } from '../access/charger-registry.js';
import type { HashedPassword } from '../access/passwords.js';
import type { ProtocolName } from '../access/quirks.js';
import type { Stranger } from '../access/strangers.js';
import type { ConnectorRef, Edge, EdgeAnswer, EdgeEvent, EdgeRequest, Limit } from '../edge.js';
import type { OcppSettings } from '../settings.js';
import { type Credentials, faultInCredentials } from './admission.js';
import { Connection } from './connection.js';
import type { Dialect } from './dialect.js';
import { type Admitted, Entrance } from './entrance.js';
import { LOOK_MS } from './limits/limiter.js';
import type { OcppUrls } from './listeners.js';
import { afterUseOf } from './relay/passwords.js';
import { newerOf, relayRecordsIn } from './relay/record.js';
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
const PING_INTERVAL_MS = 30_000;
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

/** The OCPP edge: lets registered chargers in, and stands between their sockets and the pool. */
export class CentralSystem implements Edge {
  private readonly entrance: Entrance;
  private readonly registry: ChargerRegistry;
  private readonly stationDeps: StationDeps;
  private readonly stations = new Map<string, Station>();
  private readonly connections = new Map<string, { connection: Connection; credentials: Credentials }>();
  private readonly cancelUpkeep: () => void;
  private registryRevision: number;
  private isIdle = true;
  /** The connections that this pass of upkeep has yet to visit. */
  private unvisited: { connection: Connection }[] = [];

  constructor(private readonly deps: CentralSystemDeps) {
    const { database, clock, rounds, settings, onEvent } = deps;
    this.registry = new ChargerRegistry(database);
    this.registryRevision = this.registry.revision();
    this.stationDeps = {
      database,
      edge: deps.remote?.edge ?? 0,
      clock,
      isTagAllowed: tagCheck(settings.allowedTags),
      emit: onEvent,
      onLearned: deps.remote?.onLearned,
    };
    this.entrance = new Entrance({
      ...deps,
      registry: this.registry,
      prepare: deps.remote?.prepare ?? (async () => true),
      relayRecordOf: (id) => newerOf(this.stations.get(id)?.relay.record, relayRecordsIn(database).get(id)),
      freshStationOf: (id) => this.freshStationOf(id),
      dropSocketOf: (id) => this.connectionOf(id)?.link.drop(),
      onAdmitted: (client, admitted) => this.attach(client, admitted),
    });
    this.cancelUpkeep = rounds('chargers', 2, () => this.upkeep());
  }

  listen(): Promise<OcppUrls> {
    return this.entrance.open();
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
    // The bill is the back office's: a start would open one that it never authorised.
    if (station.relay.isInUse) return { outcome: 'rejected' };
    if (request.type === 'restart') return { outcome: await connection.restart(request.connectorId) };
    if (request.type === 'start') return { outcome: await connection.remoteStart(request.connectorId) };
    const transaction = station.connectors.get(request.connectorId)?.transaction;
    return { outcome: transaction ? await connection.remoteStop(transaction) : 'rejected' };
  }

  /** Sends the commands that are still waiting, then closes every socket. */
  async close(): Promise<void> {
    this.cancelUpkeep();
    this.entrance.close();
    await Promise.all([...this.connections.values()].map(({ connection }) => connection.finish()));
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

  /** The charger may have been at another edge since. */
  private freshStationOf(chargerId: string): Station {
    if (!this.deps.remote) return this.stationOf(chargerId);
    if (!this.connections.has(chargerId) && !this.stations.get(chargerId)?.isUpToDate())
      this.stations.delete(chargerId);
    const station = this.stationOf(chargerId);
    station.recall();
    return station;
  }

  private attach(client: RPCClient, { station, protocol, credentials, socket, charger, upstream }: Admitted): void {
    const { settings, logger, onEvent } = this.deps;
    const { chargerId, relay } = station;
    // The newest socket wins, and the old one's late close must not mark the charger offline.
    this.connectionOf(chargerId)?.link.drop();
    relay.changeTo(upstream?.target.url ?? null);
    if (upstream) relay.remember({ passwords: afterUseOf(charger, relay.record.passwords, credentials.password) });
    station.takesSetpoints = DIALECTS[protocol].readV2x !== undefined;
    station.register(charger);
    if (station.quirks.pings)
      client.reconfigure({ pingIntervalMs: PING_INTERVAL_MS } as Parameters<RPCClient['reconfigure']>[0]);
    const pace = { intervalS: settings.meterIntervalS, idleIntervalS: settings.idleMeterIntervalS };
    const registered = (): HashedPassword => this.registry.require(chargerId);
    const connection = new Connection(
      { client, socket, station, logger, callTimeoutMs: settings.callTimeoutMs, upstream, registered },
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
    this.applyRegistryChanges();
    for (const { connection } of this.nextInTurn()) connection.upkeep(this.isIdle, lookMs);
    const unknown = this.entrance.takeStrangers();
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
      const station = this.stationOf(chargerId);
      if (charger && faultInCredentials(charger, station.relay.record.passwords, credentials) === null)
        station.register(charger);
      else connection.link.drop();
    }
  }
}
