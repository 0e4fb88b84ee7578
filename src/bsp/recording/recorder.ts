import { MAX_SETPOINTS_PER_WINDOW } from '../../../chaincode/contract/setpoints.js';
import { type Rulebook, sampleTimesMs } from '../../../chaincode/rules/rulebook.js';
import { clamp, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Journal } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Pool } from '../pool/pool.js';
import type { Expected, Session } from '../pool/session.js';
import { ReadingTable } from './reading-table.js';
import type { Listing, SessionLog } from './session-log.js';
import type { WitnessDesk } from './witness-desk.js';

interface Asset {
  readonly listing: Listing;
  /** Undefined for one that ended while the gateway was down. */
  readonly session: Session | undefined;
  readonly slot: number;
  /** The last that was recorded. */
  exclusion: Expected['exclusion'] | undefined;
}

/** With these a restarted gateway knows the pool's power before every charger has reported again. */
interface StandingReadings {
  readonly windowStartMs: number;
  /** Asset, offset and power, again and again: a flat list is several times quicker to write. */
  readonly readings: number[];
}

export interface RecorderParts {
  readonly database: Database;
  readonly journal: Journal;
  readonly pool: Pool;
  readonly log: SessionLog;
  readonly witnesses: WitnessDesk;
}

const LATEST = 'latest';

/**
 * Samples the pool, and turns what it sees into the ledger's records. The sum that the TSO is told live comes
 * from the very readings that go into the rows, so the contract arrives at the same figure.
 */
export class Recorder {
  lastSampleMs: number;
  /** The window that has samples and is not yet written. */
  openWindowMs: number | null = null;
  private readonly storedSampleMs: Documents<number>;
  private readonly storedReadings: Documents<StandingReadings>;
  private readonly table: ReadingTable;
  /** By slot. */
  private readonly assets: (Asset | undefined)[] = [];
  /** When the last recorded reading arrived, by slot. */
  private readonly heardMs: number[] = [];
  private readonly slotsByConnector = new Map<number, number>();
  private readonly present = new Map<Session, Asset>();
  private readonly orphans: Asset[] = [];
  private readonly leavers: Asset[] = [];
  private setpoints: [tMs: number, setpointW: number][] = [];

  constructor(private readonly parts: RecorderParts) {
    const { database, pool, log } = parts;
    this.storedSampleMs = new Documents(database, 'last-sample');
    this.lastSampleMs = this.storedSampleMs.get(LATEST) ?? 0;
    this.storedReadings = new Documents(database, 'standing-readings');
    const { windowStartMs = 0, readings = [] } = this.storedReadings.get(LATEST) ?? {};
    this.table = new ReadingTable(windowStartMs);
    const slots = new Map<number, number>();
    for (const listing of log.listings.values()) {
      const asset = this.track(listing, pool.sessions.get(listing.sessionId), 0);
      slots.set(listing.asset, asset.slot);
      if (asset.session === undefined) this.orphans.push(asset);
    }
    for (let i = 0; i < readings.length; i += 3) {
      const [asset = 0, offsetMs = 0, powerW = 0] = readings.slice(i, i + 3);
      const slot = slots.get(asset);
      if (slot !== undefined) this.table.put(slot, windowStartMs + offsetMs, powerW, true);
    }
    this.markOrigins();
  }

  noteSetpoint(tMs: number, setpointW: number): void {
    this.setpoints.push([tMs, setpointW]);
  }

  /** Notes each vehicle's present power as the one before the next activation. */
  markOrigins(): void {
    this.table.markOrigins();
  }

  readonly originW = (session: Session): number => this.table.originsW[this.present.get(session)?.slot ?? -1] ?? 0;

  /** Opens the next window that passed without a sample, if the last readings still stood in it. */
  openMissedWindow(tMs: number, rulebook: Rulebook): boolean {
    const startMs = periodStartMs(this.lastSampleMs, rulebook.windowMs) + rulebook.windowMs;
    const isMissed =
      this.openWindowMs === null && startMs + rulebook.windowMs <= tMs && tMs - startMs <= rulebook.staleMs;
    if (isMissed) this.openWindow(startMs, rulebook);
    return isMissed;
  }

  /** Of the sessions that have had the owner's permission by `tMs`. Power leaves here with the grid's sign. */
  sample(tMs: number, rulebook: Rulebook): { poolW: number | null; joinedW: number } {
    if (this.openWindowMs === null) this.openWindow(periodStartMs(tMs, rulebook.windowMs), rulebook);
    const isFirstSample = tMs === this.openWindowMs;
    // What this sample is the first to see is dated after the sample before, and not after this one.
    const dated = (atMs: number): number => clamp(atMs, this.lastSampleMs + 1, tMs);
    for (const asset of this.orphans.splice(0)) this.leave(asset, tMs);
    let joinedW = 0;

    const { sessions, repeats } = this.parts.pool.intake.takeNews();
    for (const session of sessions) {
      let asset = this.present.get(session);
      if (asset === undefined) {
        const { permitted } = session.promised;
        if (permitted === null || session.endedMs !== null) continue;
        if (permitted.atMs > tMs) {
          this.parts.pool.intake.touch(session);
          continue;
        }
        asset = this.join(session, dated(permitted.atMs));
        joinedW += this.originW(session);
      }
      if (session.endedMs !== null) {
        this.leave(asset, dated(session.endedMs));
        continue;
      }
      const { exclusion } = session.expected;
      if (exclusion !== asset.exclusion) {
        asset.exclusion = exclusion;
        this.parts.log.noteStatus(asset.listing, exclusion, tMs);
      }
      const reading = session.repeats.aside?.power ?? session.observed.reading;
      if (
        reading === null ||
        (reading.receivedMs === this.heardMs[asset.slot] && -reading.drawW === this.table.standingW(asset.slot))
      )
        continue;
      this.heardMs[asset.slot] = reading.receivedMs;
      this.table.put(asset.slot, dated(reading.receivedMs), 0 - reading.drawW, isFirstSample);
    }
    // From the end, since only a connector's latest counts.
    for (let i = repeats.length - 3; i >= 0; i -= 3) {
      const [slot, receivedMs] = [this.slotsByConnector.get(repeats[i] as number), repeats[i + 1] as number];
      if (slot === undefined || receivedMs <= (this.heardMs[slot] as number)) continue;
      this.heardMs[slot] = receivedMs;
      this.table.put(slot, dated(receivedMs), 0 - (repeats[i + 2] as number), isFirstSample);
    }
    this.lastSampleMs = tMs;
    return { poolW: this.table.poolW(rulebook, tMs), joinedW };
  }

  /** Hands the open window to the journal. Call it in a database transaction, and `windowWritten` once that commits. */
  writeWindow(rulebook: Rulebook, withReadings: boolean): void {
    const { journal, log, witnesses } = this.parts;
    log.write();
    const windowStartMs = this.openWindowMs;
    if (windowStartMs === null) return;
    const timesMs = sampleTimesMs(rulebook, windowStartMs);
    // A window is written once, so a restart goes on with the next.
    this.storedSampleMs.put(LATEST, timesMs.at(-1) ?? windowStartMs);
    if (!withReadings) return;
    const [rows, readings]: [number[][], number[]] = [[], []];
    for (const { listing, slot } of this.assets.filter((asset) => asset !== undefined)) {
      const { asset, leftMs } = listing;
      if (leftMs !== null && !timesMs.some((tMs) => listing.fromMs <= tMs && tMs < leftMs)) continue;
      const row = this.table.rowOf(slot, asset);
      rows.push(row);
      if (row.length > 1) readings.push(asset, row[row.length - 2] ?? 0, row[row.length - 1] ?? 0);
    }
    this.storedReadings.put(LATEST, { windowStartMs, readings });
    journal.add('logReadings', { windowStartMs, rows, setpoints: this.setpoints.slice(-MAX_SETPOINTS_PER_WINDOW) });
    witnesses.noteLogged(windowStartMs);
  }

  windowWritten(rulebook: Rulebook): void {
    if (this.openWindowMs !== null) this.lastSampleMs = this.openWindowMs + rulebook.windowMs - rulebook.sampleMs;
    this.parts.log.written();
    for (const { slot } of this.leavers.splice(0)) {
      this.assets[slot] = undefined;
      this.table.free(slot);
    }
    this.dropWindow();
  }

  /** Gives up the open window's readings. Session events wait for the next write. */
  dropWindow(): void {
    this.setpoints = [];
    this.openWindowMs = null;
  }

  private openWindow(startMs: number, rulebook: Rulebook): void {
    this.openWindowMs = startMs;
    this.table.beginWindow(startMs, rulebook);
  }

  private track(listing: Listing, session: Session | undefined, originW: number): Asset {
    const asset = { listing, session, slot: this.table.open(originW), exclusion: undefined };
    this.assets[asset.slot] = asset;
    if (session) {
      this.present.set(session, asset);
      this.slotsByConnector.set(session.repeats.number, asset.slot);
      this.heardMs[asset.slot] = session.pluggedMs - 1;
      this.parts.pool.intake.touch(session);
    }
    return asset;
  }

  private join(session: Session, fromMs: number): Asset {
    const { pluggedMs } = session;
    const { permitted } = session.promised;
    const startW = fromMs > pluggedMs ? 0 - (permitted?.drawW ?? 0) : 0;
    const listing = this.parts.log.join(session, fromMs, startW);
    this.parts.witnesses.identify(listing);
    return this.track(listing, session, startW);
  }

  private leave(asset: Asset, atMs: number): void {
    this.parts.log.leave(asset.listing, asset.session, atMs);
    const { session, slot } = asset;
    if (session) this.present.delete(session);
    if (session && this.slotsByConnector.get(session.repeats.number) === slot)
      this.slotsByConnector.delete(session.repeats.number);
    this.table.stopCounting(asset.slot);
    this.leavers.push(asset);
  }
}
