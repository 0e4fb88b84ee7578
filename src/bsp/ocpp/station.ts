import type { Clock } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { RegisteredCharger } from '../access/charger-registry.js';
import type { Quirks } from '../access/quirks.js';
import type { ChargerModel, EdgeEvent, Limit, Traits } from '../edge.js';
import { Connector, type Ending } from './connector.js';
import { type Findings, findingsIn } from './findings.js';
import { FrameTrace } from './frame-trace.js';
import { quirksOf } from './known-quirks.js';
import { keywordOf } from './lenient.js';
import type { ProfileForm } from './limits/forms.js';
import type { ProfileReports } from './limits/profile-reports.js';
import { ChargerClock, hasZone } from './metering/charger-clock.js';
import { openingRegisterIn } from './metering/register.js';
import { readSamples } from './metering/samples.js';
import { RateLimit } from './rate-limit.js';
import { RelayMemory } from './relay/memory.js';
import type { Tag } from './tags.js';
import { compareTags, REMOTE_TAG, type TagCheck } from './tags.js';
import { type Transaction, Transactions } from './transactions.js';

export const MAX_CONNECTORS = 64;
const REMOTE_START_MS = 300_000;
/** A boot message that comes this soon after we asked for one is no reboot. */
const ASKED_BOOT_MS = 15_000;
/** A charger has sent the stops that a reboot caused by then. */
const AFTER_BOOT_MS = 15_000;

/** A transaction's start, as either version tells it. */
export interface Beginning {
  readonly connectorId: number;
  readonly startKey: string;
  readonly wireId: string;
  readonly stampMs: number | null;
  readonly tag?: Tag;
  readonly isRefused: boolean;
  readonly registerWh?: number;
}

export interface StationDeps {
  readonly database: Database;
  readonly edge: number;
  readonly clock: Clock;
  readonly isTagAllowed: TagCheck;
  readonly emit: (event: EdgeEvent) => void;
  readonly onLearned?: (chargerId: string) => void;
}

export const modelsIn = (database: Database): Documents<ChargerModel> => new Documents(database, 'models');

/** What the gateway knows of one charger, whatever its OCPP version. It outlives the charger's sockets. */
export class Station {
  readonly chargerClock = new ChargerClock();
  readonly connectors = new Map<number, Connector>();
  readonly transactions: Transactions;
  readonly relay: RelayMemory;
  readonly trace = new FrameTrace();
  readonly rateLimit = new RateLimit();
  /** What is known of its make, under `overrides`, which the operator has set. */
  quirks: Quirks = {};
  overrides: Quirks = {};
  /** Stored, because a charger that merely redials does not say it again. */
  model: ChargerModel | null = null;
  findings: Findings = {};
  /** The last that it accepted. */
  lastProfile: { readonly form: ProfileForm; readonly limit: Limit; readonly connectorId: number } | null = null;
  profileReports: ProfileReports | null = null;
  /** It stays set when the socket is lost during the step. */
  isStepInFlight = false;
  isMeterFast = true;
  /** The version of its latest socket has them. */
  takesSetpoints = false;
  remoteStartMs = Number.NEGATIVE_INFINITY;
  bootAskedMs: number | null = null;
  private barredUntilMs = 0;
  private rebootedMs = Number.NEGATIVE_INFINITY;
  private lastRequestId = 0;

  constructor(
    readonly chargerId: string,
    readonly deps: StationDeps,
  ) {
    this.transactions = new Transactions(deps.database, chargerId, deps.edge);
    this.relay = new RelayMemory(chargerId, deps);
    this.recall();
    for (const transaction of this.transactions.open()) {
      const connector = this.connector(transaction.connectorId);
      connector?.attach(transaction);
      // The pool will say what is to become of the limit that it may have.
      if (connector) Object.assign(connector.steering, { mayBeInForce: true, isReleased: false });
    }
  }

  /** Reads what is stored of the charger, which another edge may have added to. */
  recall(): void {
    this.model = modelsIn(this.deps.database).get(this.chargerId) ?? null;
    this.findings = findingsIn(this.deps.database).get(this.chargerId) ?? {};
    this.relay.recall();
  }

  learn(news: Findings): void {
    const findings = { ...this.findings, ...news };
    if (JSON.stringify(findings) === JSON.stringify(this.findings)) return;
    this.findings = findings;
    const { database } = this.deps;
    database.eventually(() => findingsIn(database).put(this.chargerId, findings));
    this.deps.onLearned?.(this.chargerId);
  }

  /** Also after a restart, none of the recent ones. */
  nextRequestId(): number {
    this.lastRequestId = Math.max(this.lastRequestId + 1, Math.floor(this.deps.clock.nowMs() / 1_000) % 2 ** 30);
    return this.lastRequestId;
  }

  nowText(): string {
    return new Date(this.deps.clock.nowMs()).toISOString();
  }

  problem(problem: string): void {
    this.deps.emit({ type: 'problem', chargerId: this.chargerId, problem });
  }

  /** Our own tag counts only just after we asked for a start, or anyone could write it on a card. */
  authorises(tag: unknown): boolean {
    const isOurs =
      keywordOf(tag) === keywordOf(REMOTE_TAG) && this.deps.clock.nowMs() - this.remoteStartMs < REMOTE_START_MS;
    return isOurs || (this.deps.clock.nowMs() >= this.barredUntilMs && this.deps.isTagAllowed(tag));
  }

  get dischargesBy(): Traits['discharge'] {
    // What is taken out would be charged again, on the back office's bill.
    if (this.relay.isInUse) return null;
    if (this.takesSetpoints) return this.findings.lacksV2x ? null : 'setpoint';
    return this.quirks.negativeLimit ? 'negative-limit' : null;
  }

  register({ quirks, upstream = null, barredUntilMs = 0 }: RegisteredCharger): void {
    this.relay.wantedUrl = upstream;
    this.barredUntilMs = barredUntilMs;
    this.configure(quirks);
  }

  configure(overrides: Quirks): void {
    this.overrides = overrides;
    const { model } = this;
    this.quirks = quirksOf(model, overrides);
    const { dc = false, floor = null, levels, pause = true } = this.quirks;
    const sorted = levels?.toSorted((a, b) => a - b) ?? null;
    const traits = { isDc: dc, floorLevel: floor, levels: sorted, mayPause: pause, discharge: this.dischargesBy };
    const relayed = this.relay.isInUse && { isRelayed: true, pauseNeedsProof: overrides.pause !== true };
    this.deps.emit({ type: 'identified', chargerId: this.chargerId, model, traits: { ...traits, ...relayed } });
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
    const { chargerId, deps } = this;
    this.configure(this.overrides);
    this.relay.retell();
    for (const connector of this.connectors.values()) {
      const { ref, state, transaction, cadence } = connector;
      if (transaction) deps.emit({ type: 'started', ...ref, sessionId: String(transaction.serial) });
      if (state !== null) deps.emit({ type: 'state', ...ref, state });
      if (!transaction) deps.emit({ type: 'stopped', ...ref, sessionId: '', cause: 'unexplained' });
      connector.tellCaps();
      if (cadence.intervalMs !== null && this.isMeterFast)
        deps.emit({ type: 'cadence', chargerId, intervalMs: cadence.intervalMs });
    }
    deps.emit({ type: 'booted', chargerId });
  }

  identify(model: ChargerModel): void {
    if (JSON.stringify(this.model) !== JSON.stringify(model)) {
      // Other firmware may take other things.
      if (this.model !== null) {
        this.learn({ form: undefined, failedForms: undefined, dividesByThree: undefined, silences: undefined });
        this.deps.emit({ type: 'new-form', chargerId: this.chargerId });
      }
      const { database } = this.deps;
      database.eventually(() => modelsIn(database).put(this.chargerId, model));
      this.model = model;
    }
    this.configure(this.overrides);
  }

  booted(model: ChargerModel): void {
    const wasAsked = this.deps.clock.nowMs() - (this.bootAskedMs ?? Number.NEGATIVE_INFINITY) < ASKED_BOOT_MS;
    this.bootAskedMs = null;
    if (!wasAsked) this.rebootedMs = this.deps.clock.nowMs();
    this.identify(model);
    this.chargerClock.reset();
    // A step that was left out gets one more try, unless this boot is a step's own doing.
    const { silences } = this.findings;
    if (silences && !wasAsked && !this.isStepInFlight)
      this.learn({ silences: Object.fromEntries(Object.entries(silences).map(([step, n]) => [step, Math.min(n, 1)])) });
    this.isStepInFlight = false;
    for (const connector of this.connectors.values()) {
      connector.isAfterBoot = !wasAsked;
      connector.steering.lookSoon();
    }
    this.deps.emit({ type: 'booted', chargerId: this.chargerId });
  }

  /** A start that is sent again is the same transaction, although a back office may give it another id. */
  started({ connectorId, startKey, wireId, stampMs, tag, isRefused, registerWh }: Beginning): void {
    const [known, connector] = [this.transactions.byStartKey(startKey), this.connector(connectorId)];
    if (known) {
      if (!this.relay.isInUse || known.wireId === wireId) return;
      const renamed = this.transactions.rename(known, wireId);
      if (connector?.transaction?.serial === known.serial) connector.transaction = renamed;
      this.deps.onLearned?.(this.chargerId);
      return;
    }
    const nowMs = this.deps.clock.nowMs();
    const transaction = this.transactions.begin(connectorId, startKey, wireId, nowMs, stampMs);
    if (connector === null || connector.predates(stampMs)) {
      this.transactions.end(transaction.serial, nowMs);
      return;
    }
    connector.attach(transaction, { registerWh, tag: compareTags(connector.tag, tag), isRefused: tag && isRefused });
    connector.tag = tag;
  }

  /** For a tag that is shown after the transaction began. */
  tagged(connector: Connector, tag: Tag | undefined, isRefused: boolean): void {
    const { ref, transaction } = connector;
    if (tag === undefined || transaction === null) return;
    if (!isRefused) connector.tag = tag;
    this.deps.emit({ type: 'started', ...ref, sessionId: String(transaction.serial), isRefused });
  }

  /** Some chargers stop under an id of their own, such as −1. The register then tells which connector is meant. */
  stopped(wireId: string | undefined, stampMs: number | null, told: Ending): void {
    const isByBoot = told.cause === 'unexplained' && this.deps.clock.nowMs() - this.rebootedMs < AFTER_BOOT_MS;
    const ending: Ending = isByBoot ? { ...told, cause: 'reboot' } : told;
    const connectors = [...this.connectors.values()];
    const named = connectors.find(({ transaction, doubted }) => this.isKnownAs(transaction ?? doubted, wireId));
    if (named) named.end(ending);
    const isEarlier = wireId !== undefined && this.transactions.byWireId(wireId) !== undefined;
    if (named || isEarlier || (stampMs === null && ending.registerWh === undefined)) return;
    const running = connectors.filter((connector) => connector.transaction !== null && !connector.predates(stampMs));
    const riseWh = ({ registerWh }: Connector): number =>
      (ending.registerWh ?? Number.NaN) - (registerWh ?? Number.NaN);
    const meant = running.length === 1 ? running : running.filter((connector) => riseWh(connector) >= 0);
    meant.sort((a, b) => riseWh(a) - riseWh(b))[0]?.end({ ...ending, isInferred: true });
  }

  connectorWith(wireId: string | undefined): Connector | undefined {
    return [...this.connectors.values()].find(
      ({ transaction }) => transaction !== null && transaction.wireId === wireId,
    );
  }

  metered(connectorId: number | undefined, wireId: string | undefined, meterValue: unknown, isReplay = false): void {
    const connector = this.connector(connectorId);
    if (connector === null) return;
    const samples = readSamples(meterValue);
    if (samples.length === 0) {
      if (openingRegisterIn(meterValue) === undefined) this.problem('sent meter values with nothing usable in them');
      return;
    }
    const nowMs = this.deps.clock.nowMs();
    const newestMs = samples.reduce((latestMs, sample) => Math.max(latestMs, sample.stampMs ?? 0), 0) || null;
    if (newestMs !== null && !isReplay) this.chargerClock.observe(newestMs, nowMs, hasZone(meterValue));
    connector.takeSamples(wireId, samples, !isReplay && this.chargerClock.liveTimeMs(newestMs, nowMs) !== null);
  }

  /** Null for connector 0, which is the whole station, and for numbers that no station has. */
  connector(connectorId: number | undefined): Connector | null {
    if (connectorId === undefined || connectorId < 1 || connectorId > MAX_CONNECTORS) return null;
    let connector = this.connectors.get(connectorId);
    if (connector === undefined) {
      const { chargerId, transactions, chargerClock } = this;
      connector = new Connector({ chargerId, connectorId }, { ...this.deps, transactions, chargerClock });
      connector.steering.mayBeInForce = this.findings.hasHadDefault === true;
      this.connectors.set(connectorId, connector);
    }
    return connector;
  }

  /** By the charger's id for it, or by the one that we gave it in 1.6. A back office's ids have nothing to do with ours. */
  private isKnownAs(transaction: Transaction | null, wireId: string | undefined): boolean {
    if (transaction === null) return false;
    return transaction.wireId === wireId || (!this.relay.isInUse && String(transaction.serial) === wireId);
  }
}
