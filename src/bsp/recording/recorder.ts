import { MAX_SESSION_EVENTS, type SessionEvent } from '../../../chaincode/contract/sessions.js';
import { MAX_SETPOINTS_PER_WINDOW } from '../../../chaincode/contract/setpoints.js';
import { type Rulebook, sampleTimesMs } from '../../../chaincode/rules/rulebook.js';
import { clamp, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Journal } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Secrets } from '../../runtime/random.js';
import type { Pool } from '../pool/pool.js';
import { NO_SLOT, type Session } from '../pool/session.js';
import { ReadingTable } from './reading-table.js';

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
  readonly number: number;
  readonly slot: number;
}

interface Progress {
  lastAsset: number;
  lastSampleMs: number;
}

/** By asset number. With these a restarted gateway knows the pool's power before every charger has reported again. */
interface StandingReadings {
  readonly windowStartMs: number;
  /** Asset, offset and power, again and again: a flat list is several times quicker to write. */
  readonly readings: number[];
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
  private readonly table: ReadingTable;
  /** By slot. */
  private readonly assets: (Asset | undefined)[] = [];
  private orphans: Asset[] = [];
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
    private readonly pool: Pool,
  ) {
    this.listings = new Documents(database, 'listings');
    this.storedProgress = new Documents(database, 'recorder');
    this.progress = this.storedProgress.get(PROGRESS) ?? { lastAsset: 0, lastSampleMs: 0 };
    this.storedReadings = new Documents(database, 'standing-readings');
    const { windowStartMs = 0, readings = [] } = this.storedReadings.get(PROGRESS) ?? {};
    this.table = new ReadingTable(windowStartMs);
    const slots = new Map<number, number>();
    for (const listing of this.listings.all()) {
      const asset = this.track(listing, pool.sessions.get(listing.sessionId));
      slots.set(listing.asset, asset.slot);
      if (asset.session === undefined) this.orphans.push(asset);
    }
    for (let i = 0; i < readings.length; i += 3) {
      const [asset = 0, offsetMs = 0, powerW = 0] = readings.slice(i, i + 3);
      const slot = slots.get(asset);
      if (slot !== undefined) this.table.put(slot, windowStartMs + offsetMs, powerW, true);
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
    if (isFirstSample) this.table.beginWindow(windowStartMs, rulebook);
    let joinedW = 0;
    if (members !== this.lastMembers) {
      for (const session of members) if (session.slot === NO_SLOT) joinedW += this.join(session, dated);
    }
    this.lastMembers = members;
    for (const asset of this.orphans.splice(0)) this.leave(asset, tMs);

    for (const session of this.pool.takeTouched()) {
      const { slot, reading, endedMs } = session;
      if (slot === NO_SLOT) continue;
      if (endedMs !== null || session.exclusion !== session.recordedExclusion) {
        const asset = this.assets[slot];
        if (asset?.session !== session || asset.untilMs !== null) continue;
        if (endedMs !== null) {
          this.leave(asset, dated(endedMs));
          continue;
        }
        this.noteStatus(asset, session, tMs);
      }
      if (reading === null || reading === session.recordedReading) continue;
      session.recordedReading = reading;
      this.table.put(slot, dated(reading.receivedMs), 0 - reading.drawW, isFirstSample);
    }
    this.progress.lastSampleMs = tMs;
    return { poolW: this.table.poolW(rulebook, tMs), joinedW };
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
    const counts = (fromMs: number, untilMs: number): boolean => timesMs.some((tMs) => fromMs <= tMs && tMs < untilMs);
    const [rows, readings]: [number[][], number[]] = [[], []];
    for (const asset of this.assets) {
      if (asset === undefined || (asset.untilMs !== null && !counts(asset.listing.fromMs, asset.untilMs))) continue;
      const row = this.table.rowOf(asset.slot, asset.number);
      rows.push(row);
      if (row.length > 1) readings.push(asset.number, row[row.length - 2] ?? 0, row[row.length - 1] ?? 0);
    }
    this.storedReadings.put(PROGRESS, { windowStartMs, readings });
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
    for (const { slot, untilMs } of this.changed) {
      if (untilMs === null) continue;
      this.assets[slot] = undefined;
      this.table.free(slot);
    }
    this.changed.clear();
    this.dropWindow();
  }

  /** Gives up the open window's readings. Session events wait for the next write. */
  dropWindow(): void {
    this.setpoints = [];
    this.openWindowMs = null;
  }

  private track(listing: Listing, session: Session | undefined): Asset {
    const asset = { listing, session, untilMs: null, number: listing.asset, slot: this.table.open() };
    this.assets[asset.slot] = asset;
    if (session) {
      session.slot = asset.slot;
      this.pool.touch(session);
    }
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

  private noteStatus(asset: Asset, session: Session, atMs: number): void {
    const [{ listing }, { exclusion }] = [asset, session];
    session.recordedExclusion = exclusion;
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
    this.table.stopCounting(asset.slot);
    this.changed.add(asset);
  }
}
