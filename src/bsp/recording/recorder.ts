import { MAX_SESSION_EVENTS, type SessionEvent } from '../../../chaincode/contract/sessions.js';
import { MAX_SETPOINTS_PER_WINDOW } from '../../../chaincode/contract/setpoints.js';
import { PoolSum } from '../../../chaincode/rules/pool-power.js';
import { type Rulebook, sampleTimesMs } from '../../../chaincode/rules/rulebook.js';
import { clamp, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Journal } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Secrets } from '../../runtime/random.js';
import type { PowerReading } from '../edge.js';
import type { Session } from '../pool/session.js';

/** How the ledger knows a session. */
interface Listing {
  readonly sessionId: string;
  readonly pseudonym: string;
  readonly asset: number;
  readonly fromMs: number;
  isAvailable: boolean;
}

interface Asset {
  readonly listing: Listing;
  /** Undefined for one that ended while the gateway was down. */
  readonly session: Session | undefined;
  /** Null while it is plugged in. */
  untilMs: number | null;
  exclusion: Session['exclusion'] | undefined;
  source: PowerReading | null;
  /** Its standing reading, kept in place: this is touched for every asset at every sample. */
  hasReading: boolean;
  atMs: number;
  powerW: number;
  row: number[];
}

interface Progress {
  lastAsset: number;
  lastSampleMs: number;
}

/** By asset number. With these a restarted gateway knows the pool's power before every charger has reported again. */
interface StandingReadings {
  readonly windowStartMs: number;
  readonly readings: [asset: number, offsetMs: number, powerW: number][];
}

const PROGRESS = 'progress';

/**
 * Samples the pool, and turns what it sees into the ledger's records. The sum that the TSO is told live comes
 * from the very readings that go into the rows, so the contract arrives at the same figure.
 */
export class Recorder {
  private readonly listings: Documents<Listing>;
  private readonly storedProgress: Documents<Progress>;
  private readonly storedReadings: Documents<StandingReadings>;
  private readonly progress: Progress;
  private assets: Asset[] = [];
  private readonly listed = new WeakSet<Session>();
  private lastMembers: readonly Session[] = [];
  private readonly changed = new Set<Asset>();
  private events: SessionEvent[] = [];
  private setpoints: [tMs: number, setpointW: number][] = [];
  /** The window that has samples and is not yet written. */
  openWindowMs: number | null = null;

  constructor(
    database: Database,
    private readonly journal: Journal,
    private readonly secrets: Secrets,
    sessions: ReadonlyMap<string, Session>,
  ) {
    this.listings = new Documents(database, 'listings');
    this.storedProgress = new Documents(database, 'recorder');
    this.progress = this.storedProgress.get(PROGRESS) ?? { lastAsset: 0, lastSampleMs: 0 };
    this.storedReadings = new Documents(database, 'standing-readings');
    const { windowStartMs = 0, readings = [] } = this.storedReadings.get(PROGRESS) ?? {};
    const standing = new Map(
      readings.map(([asset, offsetMs, powerW]) => [
        asset,
        { atMs: windowStartMs + offsetMs, powerW, hasReading: true },
      ]),
    );
    for (const listing of this.listings.all()) {
      Object.assign(this.track(listing, sessions.get(listing.sessionId)), standing.get(listing.asset));
    }
  }

  get lastSampleMs(): number {
    return this.progress.lastSampleMs;
  }

  noteSetpoint(tMs: number, setpointW: number): void {
    this.setpoints.push([tMs, setpointW]);
  }

  /** `members` are the sessions that have had the owner's permission by `tMs`. Power leaves here with the grid's sign. */
  sample(tMs: number, members: readonly Session[], rulebook: Rulebook): { poolW: number | null; joinedW: number } {
    const windowStartMs = periodStartMs(tMs, rulebook.windowMs);
    const isFirstSample = this.openWindowMs === null;
    this.openWindowMs = windowStartMs;
    // What this sample is the first to see is dated after the sample before, and not after this one.
    const dated = (atMs: number): number => clamp(atMs, this.progress.lastSampleMs + 1, tMs);
    let joinedW = 0;
    if (members !== this.lastMembers) {
      for (const session of members) if (!this.listed.has(session)) joinedW += this.join(session, dated);
    }
    this.lastMembers = members;

    const sum = new PoolSum(rulebook, tMs);
    for (const asset of this.assets) {
      const { session } = asset;
      if (asset.untilMs !== null) continue;
      if (session === undefined || session.endedMs !== null) {
        this.leave(asset, dated(session?.endedMs ?? tMs));
        continue;
      }
      if (session.exclusion !== asset.exclusion) this.noteStatus(asset, session, tMs);
      const source = session.reading;
      const isNew = source !== null && source !== asset.source;
      if (isNew) {
        asset.source = source;
        asset.atMs = dated(source.receivedMs);
        asset.powerW = 0 - source.drawW;
        asset.hasReading = true;
      }
      if (asset.hasReading && (isNew || isFirstSample)) {
        asset.row.push(Math.round(asset.atMs - windowStartMs), asset.powerW);
      }
      sum.add(asset.hasReading ? asset : null);
    }
    this.progress.lastSampleMs = tMs;
    return { poolW: sum.poolW, joinedW };
  }

  /** Hands the open window to the journal. Call it in a database transaction, and `windowWritten` once that commits. */
  writeWindow(rulebook: Rulebook, withReadings: boolean): void {
    for (let i = 0; i < this.events.length; i += MAX_SESSION_EVENTS) {
      this.journal.add('logSessions', { events: this.events.slice(i, i + MAX_SESSION_EVENTS) });
    }
    for (const { listing, untilMs } of this.changed) {
      if (untilMs !== null) this.listings.delete(listing.sessionId);
      else this.listings.put(listing.sessionId, listing);
    }
    const windowStartMs = this.openWindowMs;
    if (windowStartMs === null) return;
    const timesMs = sampleTimesMs(rulebook, windowStartMs);
    // A window is written once, so a restart goes on with the next.
    this.storedProgress.put(PROGRESS, { ...this.progress, lastSampleMs: timesMs.at(-1) ?? windowStartMs });
    if (!withReadings) return;
    const readings: StandingReadings['readings'] = [];
    for (const { hasReading, row, powerW } of this.assets) {
      if (hasReading && row.length > 1) readings.push([row[0] ?? 0, row.at(-2) ?? 0, powerW]);
    }
    this.storedReadings.put(PROGRESS, { windowStartMs, readings });
    const counts = (fromMs: number, untilMs: number): boolean => timesMs.some((tMs) => fromMs <= tMs && tMs < untilMs);
    const rows = this.assets
      .filter(({ listing, untilMs }) => untilMs === null || counts(listing.fromMs, untilMs))
      .map(({ row }) => row);
    this.journal.add('logReadings', {
      windowStartMs,
      rows,
      setpoints: this.setpoints.slice(-MAX_SETPOINTS_PER_WINDOW),
    });
  }

  windowWritten(rulebook: Rulebook): void {
    if (this.openWindowMs !== null)
      this.progress.lastSampleMs = this.openWindowMs + rulebook.windowMs - rulebook.sampleMs;
    this.events = [];
    this.changed.clear();
    this.assets = this.assets.filter(({ untilMs }) => untilMs === null);
    this.dropWindow();
  }

  /** Gives up the open window's readings. Session events wait for the next write. */
  dropWindow(): void {
    for (const asset of this.assets) asset.row = [asset.listing.asset];
    this.setpoints = [];
    this.openWindowMs = null;
  }

  private track(listing: Listing, session: Session | undefined): Asset {
    const asset = {
      listing,
      session,
      untilMs: null,
      exclusion: undefined,
      source: null,
      hasReading: false,
      atMs: 0,
      powerW: 0,
      row: [listing.asset],
    };
    this.assets.push(asset);
    if (session) this.listed.add(session);
    return asset;
  }

  private join(session: Session, dated: (atMs: number) => number): number {
    const { id: sessionId, pluggedMs, permitted } = session;
    const fromMs = dated(permitted?.atMs ?? pluggedMs);
    const startW = fromMs > pluggedMs ? 0 - (permitted?.drawW ?? 0) : 0;
    const listing = {
      sessionId,
      pseudonym: this.secrets(),
      asset: ++this.progress.lastAsset,
      fromMs,
      isAvailable: true,
    };
    const { pseudonym, asset } = listing;
    this.changed.add(this.track(listing, session));
    this.events.push(
      { kind: 'handshake', pseudonym, atMs: Math.min(pluggedMs, fromMs) },
      { kind: 'available', pseudonym, atMs: fromMs, asset, startW },
    );
    return startW;
  }

  private noteStatus(asset: Asset, { exclusion }: Session, atMs: number): void {
    const { listing } = asset;
    asset.exclusion = exclusion;
    if (listing.isAvailable === (exclusion === null)) return;
    listing.isAvailable = exclusion === null;
    this.changed.add(asset);
    const { pseudonym } = listing;
    if (exclusion === null) this.events.push({ kind: 'available', pseudonym, atMs, asset: listing.asset });
    else this.events.push({ kind: 'unavailable', pseudonym, atMs, reason: exclusion });
  }

  private leave(asset: Asset, atMs: number): void {
    const { pseudonym, isAvailable } = asset.listing;
    const reason = atMs < (asset.session?.departureMs ?? 0) ? 'unplugged-early' : 'unplugged';
    if (isAvailable) this.events.push({ kind: 'unavailable', pseudonym, atMs, reason });
    this.events.push({ kind: 'unshake', pseudonym, atMs });
    asset.untilMs = atMs;
    this.changed.add(asset);
  }
}
