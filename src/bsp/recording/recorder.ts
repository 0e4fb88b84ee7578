import { MAX_SESSION_EVENTS, type SessionEvent } from '../../../chaincode/contract/sessions.js';
import { MAX_SETPOINTS_PER_WINDOW } from '../../../chaincode/contract/setpoints.js';
import { PoolSum, type Reading } from '../../../chaincode/rules/pool-power.js';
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
  untilMs: number;
  source: PowerReading | null;
  reading: Reading | null;
  row: number[];
}

interface Progress {
  lastAsset: number;
  lastSampleMs: number;
}

/** By asset number. With these a restarted gateway knows the pool's power before every charger has reported again. */
type StandingReadings = [asset: number, atMs: number, powerW: number][];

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
  private readonly assets = new Map<string, Asset>();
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
    const standing = new Map(
      (this.storedReadings.get(PROGRESS) ?? []).map(([asset, atMs, powerW]) => [asset, { atMs, powerW }]),
    );
    for (const listing of this.listings.all()) {
      this.track(listing, sessions.get(listing.sessionId)).reading = standing.get(listing.asset) ?? null;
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
    this.openWindowMs = windowStartMs;
    // What this sample is the first to see is dated after the sample before, and not after this one.
    const dated = (atMs: number): number => clamp(atMs, this.progress.lastSampleMs + 1, tMs);
    let joinedW = 0;
    for (const session of members) if (!this.assets.has(session.id)) joinedW += this.join(session, dated);

    const sum = new PoolSum(rulebook, tMs);
    for (const asset of this.assets.values()) {
      const { session } = asset;
      if (asset.untilMs <= tMs) continue;
      if (session === undefined || session.endedMs !== null) {
        this.leave(asset, dated(session?.endedMs ?? tMs));
        continue;
      }
      this.noteStatus(asset, session, tMs);
      const source = session.reading;
      const isNew = source !== null && source !== asset.source;
      if (isNew) asset.reading = { atMs: dated(source.receivedMs), powerW: 0 - source.drawW };
      asset.source = source;
      if (asset.reading && (isNew || asset.row.length === 1)) {
        asset.row.push(asset.reading.atMs - windowStartMs, asset.reading.powerW);
      }
      sum.add(asset.reading);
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
      if (Number.isFinite(untilMs)) this.listings.delete(listing.sessionId);
      else this.listings.put(listing.sessionId, listing);
    }
    const windowStartMs = this.openWindowMs;
    if (windowStartMs === null) return;
    const timesMs = sampleTimesMs(rulebook, windowStartMs);
    // A window is written once, so a restart goes on with the next.
    this.storedProgress.put(PROGRESS, { ...this.progress, lastSampleMs: timesMs.at(-1) ?? windowStartMs });
    if (!withReadings) return;
    const standing: StandingReadings = [];
    for (const { listing, reading } of this.assets.values())
      if (reading) standing.push([listing.asset, reading.atMs, reading.powerW]);
    this.storedReadings.put(PROGRESS, standing);
    const rows = [...this.assets.values()]
      .filter(({ listing, untilMs }) => timesMs.some((tMs) => listing.fromMs <= tMs && tMs < untilMs))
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
    for (const [sessionId, asset] of this.assets) if (Number.isFinite(asset.untilMs)) this.assets.delete(sessionId);
    this.dropWindow();
  }

  /** Gives up the open window's readings. Session events wait for the next write. */
  dropWindow(): void {
    for (const asset of this.assets.values()) asset.row = [asset.listing.asset];
    this.setpoints = [];
    this.openWindowMs = null;
  }

  private track(listing: Listing, session: Session | undefined): Asset {
    const untilMs = Number.POSITIVE_INFINITY;
    const asset = { listing, session, untilMs, source: null, reading: null, row: [listing.asset] };
    this.assets.set(listing.sessionId, asset);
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
