import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { type RPCClient, RPCServer } from 'ocpp-rpc';
import { LogThrottle } from '../../runtime/log-throttle.js';
import { randomFrom } from '../../runtime/random.js';
import type { Host } from '../../runtime/service.js';
import type { ChargerRegistry, RegisteredCharger } from '../access/charger-registry.js';
import { PROTOCOLS, type ProtocolName } from '../access/quirks.js';
import type { Stranger } from '../access/strangers.js';
import type { EdgeEvent } from '../edge.js';
import type { OcppSettings } from '../settings.js';
import { type Credentials, chargerIdIn, faultInCredentials, protocolsFor } from './admission.js';
import { credentialsOf, Listeners, type OcppUrls } from './listeners.js';
import { MAX_RELAYED_FRAME_BYTES } from './relay/dialler.js';
import { FirstDials } from './relay/first-dials.js';
import type { RelayRecord } from './relay/record.js';
import type { Dialled } from './relay/relay.js';
import { routeOf } from './relay/route.js';
import type { Station } from './station.js';

const MAX_FRAME_BYTES = 256 * 1024;
/** Anyone can dial, so strangers are written to disk in rounds, and only this many a round. */
const MAX_STRANGERS_A_ROUND = 50;
const NO_VERSION = 'it names no OCPP version; pin one with the quirk "protocol"';
const REFUSALS: Readonly<Record<number, string>> = {
  400: `Offer ${PROTOCOLS.join(' or ')}`,
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  503: 'Service Unavailable',
};

/** What is known of a dialler before its password is read. */
interface Known {
  readonly charger: RegisteredCharger | undefined;
  readonly record: RelayRecord;
}

export interface Admitted {
  readonly station: Station;
  readonly charger: RegisteredCharger;
  readonly protocol: ProtocolName;
  readonly credentials: Credentials;
  readonly socket: Socket;
  /** Null where the gateway answers it. */
  readonly upstream: Dialled | null;
}

export interface EntranceDeps extends Host {
  readonly settings: OcppSettings;
  readonly registry: ChargerRegistry;
  onEvent(event: EdgeEvent): void;
  /** Brings what the database has of a charger up to date. False when nothing can be known of it now. */
  prepare(chargerId: string): Promise<boolean>;
  relayRecordOf(chargerId: string): RelayRecord;
  /** For a charger that has shown who it is. */
  freshStationOf(chargerId: string): Station;
  dropSocketOf(chargerId: string): void;
  onAdmitted(client: RPCClient, admitted: Admitted): void;
}

/** Decides who is let in, under which OCPP version, and who is to answer it. */
export class Entrance {
  private readonly listeners = new Listeners((request, socket, head) => this.upgrade(request, socket, head));
  private readonly servers = {
    direct: this.serverFor(MAX_FRAME_BYTES),
    relayed: this.serverFor(MAX_RELAYED_FRAME_BYTES),
  };
  private readonly known = new WeakMap<IncomingMessage, Known>();
  private readonly newStrangers = new Map<string, Stranger>();
  private readonly firstDials: FirstDials;
  private readonly throttle: LogThrottle;

  constructor(private readonly deps: EntranceDeps) {
    this.firstDials = new FirstDials(deps.settings.upstream, deps.clock, randomFrom(deps.secrets));
    this.throttle = new LogThrottle(deps.clock);
  }

  open(): Promise<OcppUrls> {
    return this.listeners.open(this.deps.settings);
  }

  close(): void {
    this.listeners.close();
    this.firstDials.close();
  }

  /** The unregistered chargers that have dialled since the last call. */
  takeStrangers(): Stranger[] {
    const unknown = [...this.newStrangers.values()].filter(({ id }) => !this.deps.registry.get(id));
    this.newStrangers.clear();
    return unknown;
  }

  private serverFor(maxPayload: number): RPCServer {
    // Strict mode stays off: it would refuse real chargers' frames before we could read them.
    // `Link` keeps the time, and the order. The calls that it has given up on still count here.
    const options = { callTimeoutMs: 0, callConcurrency: 100, pingIntervalMs: 0, wssOptions: { maxPayload } };
    const server = new RPCServer({ ...options, protocols: [...PROTOCOLS] });
    server.on('client', (client: RPCClient & { session: Admitted }) => this.deps.onAdmitted(client, client.session));
    server.auth(async (accept, reject, { identity, password, protocols, request }) => {
      const admitted = await this.admit(identity, request, credentialsOf(request, password), protocols);
      if (typeof admitted === 'number') return reject(admitted, REFUSALS[admitted] ?? 'Refused');
      accept(admitted, protocols.size === 0 ? false : admitted.protocol);
      // No relay has taken the socket: the charger left while its back office was dialled, or its handshake was bad.
      if (admitted.upstream?.socket.isPaused) admitted.upstream.socket.terminate();
    });
    return server;
  }

  /** The library decodes the path outside its own error handling, so only a checked path may reach it. */
  private upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    const { prepare, registry, relayRecordOf } = this.deps;
    const refuse = (status: string): unknown =>
      socket.end(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
    socket.on('error', () => socket.destroy());
    const chargerId = chargerIdIn(request.url ?? '');
    if (chargerId === null) {
      this.logRefusal('', 'its path does not end in a valid charger id');
      refuse('400 Bad Request');
      return;
    }
    request.url = `/ocpp/${encodeURIComponent(chargerId)}`;
    const proceed = (isPrepared: boolean): unknown => {
      if (!isPrepared) return refuse('503 Service Unavailable');
      const known = { charger: registry.get(chargerId), record: relayRecordOf(chargerId) };
      this.known.set(request, known);
      const mayBeRelayed = known.charger?.upstream || known.record.url;
      return this.servers[mayBeRelayed ? 'relayed' : 'direct'].handleUpgrade(request, socket, head);
    };
    prepare(chargerId)
      .then(proceed)
      .catch(() => socket.destroy());
  }

  /** Gives the HTTP status of a refusal. */
  private async admit(
    id: string,
    request: IncomingMessage,
    credentials: Credentials,
    offered: Set<string>,
  ): Promise<Admitted | number> {
    const { clock, freshStationOf, dropSocketOf } = this.deps;
    const [{ socket }, { charger, record } = {}] = [request, this.known.get(request)];
    this.known.delete(request);
    if (charger === undefined) return this.refuseStranger(id, socket, credentials, offered);
    const fault = faultInCredentials(charger, record?.passwords, credentials);
    if (fault !== null) return this.refuse(id, 401, fault);
    const protocols = protocolsFor(offered, charger.quirks.protocol);
    const newest = PROTOCOLS.find((protocol) => protocols.includes(protocol));
    if (newest === undefined)
      return this.refuse(id, 400, offered.size === 0 ? NO_VERSION : 'it offers no OCPP version that we take from it');
    if (this.firstDials.isDialling(id)) return 503;

    const station = freshStationOf(id);
    const url = routeOf(station, charger.upstream ?? null, clock.nowMs());
    if (url === null) return { station, charger, protocol: newest, credentials, socket, upstream: null };
    // A back office may refuse a charger that it still has a socket of.
    dropSocketOf(id);
    const target = {
      url,
      protocols,
      chargerId: id,
      password: credentials.password,
      userAgent: request.headers['user-agent'],
    };
    const upstream = await this.firstDials.dial(target, station.relay, socket);
    if (typeof upstream === 'number') return upstream;
    // The library has checked that it is one of those offered.
    const protocol = upstream.socket.protocol as ProtocolName;
    return { station, charger, protocol, credentials, socket, upstream };
  }

  private refuseStranger(id: string, socket: Socket, { password }: Credentials, offered: Set<string>): number {
    const protocols = [...offered].slice(0, 4).map((name) => name.slice(0, 20));
    const seen = {
      address: socket.remoteAddress ?? '',
      sentPassword: !!password?.length,
      lastSeenMs: this.deps.clock.nowMs(),
    };
    if (this.newStrangers.size < MAX_STRANGERS_A_ROUND) this.newStrangers.set(id, { id, protocols, ...seen });
    this.logRefusal(id, 'it is not registered; adopt it with "afrr charger add"');
    return 401;
  }

  private refuse(chargerId: string, status: number, cause: string): number {
    this.logRefusal(chargerId, cause);
    this.deps.onEvent({ type: 'problem', chargerId, problem: `was refused: ${cause}` });
    return status;
  }

  private logRefusal(chargerId: string, fault: string): void {
    if (this.throttle.allows(chargerId)) this.deps.logger.warn({ chargerId, fault }, 'refused a charger');
  }
}
