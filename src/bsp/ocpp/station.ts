import type { Clock } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Quirks, SetupStep } from '../access/quirks.js';
import type { ChargerModel, ConnectorState, EdgeEvent } from '../edge.js';
import { Connector } from './connector.js';
import { FrameTrace } from './frame-trace.js';
import { quirksOf } from './known-quirks.js';
import { keywordOf } from './lenient.js';
import { ChargerClock, hasZone, parseStamp } from './metering/charger-clock.js';
import { readSamples } from './metering/samples.js';
import { RateLimit } from './rate-limit.js';
import { REMOTE_TAG, type TagCheck } from './tags.js';
import { type Transaction, Transactions } from './transactions.js';

const MAX_CONNECTORS = 64;
const REMOTE_START_MS = 300_000;

export interface StationParts {
  readonly database: Database;
  readonly edge: number;
  readonly clock: Clock;
  readonly isTagAllowed: TagCheck;
  readonly emit: (event: EdgeEvent) => void;
}

export const modelsIn = (database: Database): Documents<ChargerModel> => new Documents(database, 'models');

/** What the gateway knows of one charger, whatever its OCPP version. It outlives the charger's sockets. */
export class Station {
  readonly chargerClock = new ChargerClock();
  readonly connectors = new Map<number, Connector>();
  readonly transactions: Transactions;
  readonly trace = new FrameTrace();
  readonly rateLimit = new RateLimit();
  /** Set-up steps during which its socket dropped, and how often. */
  readonly fatalSteps = new Map<SetupStep, number>();
  quirks: Quirks = {};
  /** It has said that it takes limits only in watts. */
  wantsWatts = false;
  isMeterFast = true;
  remoteStartMs = Number.NEGATIVE_INFINITY;
  /** Stored, because a charger that merely redials does not say it again. */
  private readonly models: Documents<ChargerModel>;
  private overrides: Quirks = {};

  constructor(
    readonly chargerId: string,
    readonly parts: StationParts,
  ) {
    this.transactions = new Transactions(parts.database, chargerId, parts.edge);
    this.models = modelsIn(parts.database);
    for (const transaction of this.transactions.open()) this.connector(transaction.connectorId)?.attach(transaction);
  }

  nowText(): string {
    return new Date(this.parts.clock.nowMs()).toISOString();
  }

  problem(problem: string): void {
    this.parts.emit({ type: 'problem', chargerId: this.chargerId, problem });
  }

  /** Our own tag counts only just after we asked for a start, or anyone could write it on a card. */
  authorises(tag: unknown): boolean {
    const isOurs =
      keywordOf(tag) === keywordOf(REMOTE_TAG) && this.parts.clock.nowMs() - this.remoteStartMs < REMOTE_START_MS;
    return isOurs || this.parts.isTagAllowed(tag);
  }

  configure(overrides: Quirks): void {
    this.overrides = overrides;
    const model = this.models.get(this.chargerId) ?? null;
    this.quirks = quirksOf(model, overrides);
    const { dc = false, floor = null, levels, pause = true } = this.quirks;
    const traits = { isDc: dc, floorLevel: floor, levels: levels?.toSorted((a, b) => a - b) ?? null, mayPause: pause };
    this.parts.emit({ type: 'identified', chargerId: this.chargerId, model, traits });
  }

  /** Whether its connectors have the very transactions that are open in the database. */
  isUpToDate(): boolean {
    const attached = [...this.connectors.values()].flatMap(({ transaction }) => transaction?.serial ?? []);
    return (
      attached.sort().join() ===
      this.transactions
        .open()
        .map(({ serial }) => serial)
        .sort()
        .join()
    );
  }

  /** Says again all that a controller must know, which has not heard it or may have missed some. */
  retell(): void {
    const { chargerId, parts } = this;
    this.configure(this.overrides);
    for (const { ref, state, transaction, cadence } of this.connectors.values()) {
      parts.emit(
        transaction
          ? { type: 'started', ...ref, sessionId: String(transaction.serial) }
          : { type: 'stopped', ...ref, sessionId: '' },
      );
      if (state !== null) parts.emit({ type: 'state', ...ref, state });
      if (cadence.intervalMs !== null && this.isMeterFast)
        parts.emit({ type: 'cadence', chargerId, intervalMs: cadence.intervalMs });
    }
    parts.emit({ type: 'booted', chargerId });
  }

  booted(model: ChargerModel): void {
    if (JSON.stringify(this.models.get(this.chargerId)) !== JSON.stringify(model))
      this.models.put(this.chargerId, model);
    this.chargerClock.reset();
    for (const connector of this.connectors.values()) connector.isAfterBoot = true;
    this.configure(this.overrides);
    this.parts.emit({ type: 'booted', chargerId: this.chargerId });
  }

  stateChanged(connectorId: number | undefined, state: ConnectorState, timestamp: unknown): void {
    this.connector(connectorId)?.changeState(state, parseStamp(timestamp));
  }

  /** A start that is sent again gets the same transaction, and changes nothing. */
  started(connectorId: number, startKey: string, wireId: string | null, timestamp: unknown): Transaction {
    const known = this.transactions.byStartKey(startKey);
    if (known) return known;
    const nowMs = this.parts.clock.nowMs();
    const stampMs = parseStamp(timestamp);
    const transaction = this.transactions.begin(connectorId, startKey, wireId, nowMs, stampMs);
    const connector = this.connector(connectorId);
    if (connector === null || connector.predates(stampMs)) this.transactions.end(transaction.serial, nowMs);
    else connector.attach(transaction);
    return transaction;
  }

  connectorWith(wireId: string | undefined): Connector | undefined {
    return [...this.connectors.values()].find(
      ({ transaction }) => transaction !== null && transaction.wireId === wireId,
    );
  }

  metered(connectorId: number | undefined, wireId: string | undefined, meterValue: unknown): void {
    const connector = this.connector(connectorId);
    if (connector === null) return;
    const samples = readSamples(meterValue);
    if (samples.length === 0) {
      this.problem('sent meter values with nothing usable in them');
      return;
    }
    const nowMs = this.parts.clock.nowMs();
    const newestMs = samples.reduce((latestMs, sample) => Math.max(latestMs, sample.stampMs ?? 0), 0) || null;
    if (newestMs !== null) this.chargerClock.observe(newestMs, nowMs, hasZone(meterValue));
    connector.takeSamples(wireId, samples, this.chargerClock.liveTimeMs(newestMs, nowMs) !== null);
  }

  /** Null for connector 0, which is the whole station, and for numbers that no station has. */
  connector(connectorId: number | undefined): Connector | null {
    if (connectorId === undefined || connectorId < 1 || connectorId > MAX_CONNECTORS) return null;
    let connector = this.connectors.get(connectorId);
    if (connector === undefined) {
      const { chargerId, transactions, chargerClock } = this;
      connector = new Connector({ chargerId, connectorId }, { ...this.parts, transactions, chargerClock });
      this.connectors.set(connectorId, connector);
    }
    return connector;
  }
}
