import { SampleCommitment } from '../../../chaincode/contract/2-logging/sample-commitment.js';
import { MAX_SETPOINTS_PER_WINDOW } from '../../../chaincode/contract/2-logging/setpoints.js';
import { deflateTable } from '../../../chaincode/contract/core/packing.js';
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

/** How the ledger's pool differs from the gateway's. */
export interface Difference {
  /** Assets that it lacks. */
  readonly unlisted: readonly number[];
  /** The pseudonyms of sessions that it holds open, though they have ended. */
  readonly stranded: readonly string[];
  readonly lastAsset: number;
}

export interface RecorderDeps {
  readonly database: Database;
  readonly journal: Journal;
  readonly pool: Pool;
  readonly log: SessionLog;
  readonly witnesses: WitnessDesk;
}

const LATEST = 'latest';
const JUST_MISSED_MS = 1_000;

/**
 * Samples the pool, and turns what it sees into the ledger's records. The sum and the commitment that the TSO is
 * told live come from the very readings that go into the rows, so the contract arrives at the same ones.
 */
export class Recorder {
  lastSampleMs: number;
  /** The window that has samples and is not yet written. */
  openWindowMs: number | null = null;
  private readonly storedSampleMs: Documents<number>;
  private readonly storedReadings: Documents<StandingReadings>;
  private readonly table: ReadingTable;
  /** In rising order of number. The slots and numbers lie flat too, since every sample passes over them. */
  private assets: Asset[] = [];
  private slotsAndNumbers: number[] = [];
  /** When the last recorded reading arrived, by slot. */
  private readonly heardMs: number[] = [];
  private readonly slotsByConnector = new Map<number, number>();
  private readonly present = new Map<Session, Asset>();
  private readonly orphans: Asset[] = [];
  private readonly leavers: Asset[] = [];
  private setpoints: [tMs: number, setpointW: number][] = [];

  constructor(private readonly deps: RecorderDeps) {
    const { database, pool, log } = deps;
    this.storedSampleMs = new Documents(database, 'last-sample');
    this.lastSampleMs = this.storedSampleMs.get(LATEST) ?? 0;
    this.storedReadings = new Documents(database, 'standing-readings');
    const { windowStartMs = 0, readings = [] } = this.storedReadings.get(LATEST) ?? {};
    this.table = new ReadingTable(windowStartMs);
    const slots = new Map<number, number>();
    for (const listing of [...log.listings.values()].sort((a, b) => a.asset - b.asset)) {
      const asset = this.track(listing, pool.sessions.get(listing.sessionId));
      slots.set(listing.asset, asset.slot);
      if (asset.session === undefined) this.orphans.push(asset);
    }
    for (let i = 0; i < readings.length; i += 3) {
      const [asset = 0, offsetMs = 0, powerW = 0] = readings.slice(i, i + 3);
      const slot = slots.get(asset);
      if (slot !== undefined) this.table.put(slot, windowStartMs + offsetMs, powerW, windowStartMs);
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

  /** Of the sessions that have had the owner's permission by `tMs`. Power leaves here with the grid's sign. */
  sample(tMs: number, rulebook: Rulebook): { poolW: number | null; joinedW: number; commitment: string } {
    if (this.openWindowMs === null) {
      this.openWindowMs = periodStartMs(tMs, rulebook.windowMs);
      this.table.beginWindow(this.openWindowMs, rulebook);
    }
    // At a window's first sample, the reading that was carried over has not stood in it either.
    const sinceMs = tMs === this.openWindowMs ? Number.NEGATIVE_INFINITY : this.lastSampleMs;
    // What this sample is the first to see is dated after the sample before, and not after this one.
    const dated = (atMs: number): number => clamp(atMs, this.lastSampleMs + 1, tMs);
    for (const asset of this.orphans.splice(0)) this.leave(asset, tMs);
    const joiners: Asset[] = [];

    const { sessions, repeats } = this.deps.pool.intake.takeNews();
    for (const session of sessions) {
      let asset = this.present.get(session);
      if (asset === undefined) {
        const { permitted } = session.promised;
        if (permitted === null || session.endedMs !== null) continue;
        if (permitted.atMs > tMs) {
          this.deps.pool.intake.touch(session);
          continue;
        }
        asset = this.join(session, dated(permitted.atMs));
        joiners.push(asset);
      }
      if (session.endedMs !== null) {
        this.leave(asset, dated(session.endedMs));
        continue;
      }
      const { exclusion } = session.expected;
      if (exclusion !== asset.exclusion) {
        asset.exclusion = exclusion;
        this.deps.log.noteStatus(asset.listing, exclusion, tMs);
      }
      const reading = session.repeats.aside?.power ?? session.observed.reading;
      if (
        reading === null ||
        (reading.receivedMs === this.heardMs[asset.slot] && -reading.drawW === this.table.standingW(asset.slot))
      )
        continue;
      this.heardMs[asset.slot] = reading.receivedMs;
      this.table.put(asset.slot, dated(reading.receivedMs), 0 - reading.drawW, sinceMs);
    }
    // From the end, since only a connector's latest counts.
    for (let i = repeats.length - 3; i >= 0; i -= 3) {
      const [slot, receivedMs] = [this.slotsByConnector.get(repeats[i] as number), repeats[i + 1] as number];
      if (slot === undefined || receivedMs <= (this.heardMs[slot] as number)) continue;
      this.heardMs[slot] = receivedMs;
      this.table.put(slot, dated(receivedMs), 0 - (repeats[i + 2] as number), sinceMs);
    }
    this.lastSampleMs = tMs;
    return { poolW: this.table.poolW(rulebook, tMs), ...this.commit(tMs, joiners, rulebook) };
  }

  /** Lists anew what the ledger lacks, and ends what it still holds. */
  mend({ unlisted, stranded, lastAsset }: Difference): void {
    const { log, pool } = this.deps;
    const numbers = new Set(unlisted);
    const dropped = this.assets.filter(({ listing }) => numbers.has(listing.asset));
    for (const asset of dropped) {
      log.drop(asset.listing);
      this.stopCounting(asset);
      if (asset.session) pool.intake.touch(asset.session);
    }
    this.free(dropped);
    log.close(stranded, lastAsset, this.openWindowMs ?? this.lastSampleMs + 1);
  }

  /** Hands the open window to the journal. Call it in a database transaction, and `windowWritten` once that commits. */
  writeWindow(rulebook: Rulebook, withReadings: boolean): void {
    const { journal, log, witnesses } = this.deps;
    log.write();
    const windowStartMs = this.openWindowMs;
    if (windowStartMs === null) return;
    const timesMs = sampleTimesMs(rulebook, windowStartMs);
    // A window is written once, so a restart goes on with the next.
    this.storedSampleMs.put(LATEST, timesMs.at(-1) ?? windowStartMs);
    if (!withReadings) return;
    const [rows, readings]: [number[][], number[]] = [[], []];
    for (const { listing, slot } of this.assets) {
      const { asset, leftMs } = listing;
      if (leftMs !== null && !timesMs.some((tMs) => listing.fromMs <= tMs && tMs < leftMs)) continue;
      const row = this.table.rowOf(slot, asset);
      rows.push(row);
      if (row.length > 1) readings.push(asset, row[row.length - 2] ?? 0, row[row.length - 1] ?? 0);
    }
    this.storedReadings.put(LATEST, { windowStartMs, readings });
    journal.add('logReadings', {
      windowStartMs,
      packedRows: deflateTable(rows),
      setpoints: this.setpoints.slice(-MAX_SETPOINTS_PER_WINDOW),
    });
    witnesses.noteLogged(windowStartMs);
  }

  windowWritten(rulebook: Rulebook): void {
    if (this.openWindowMs !== null) this.lastSampleMs = this.openWindowMs + rulebook.windowMs - rulebook.sampleMs;
    this.deps.log.written();
    this.free(this.leavers.splice(0));
    this.dropWindow();
  }

  /** Gives up the open window's readings. Session events wait for the next write. */
  dropWindow(): void {
    this.setpoints = [];
    this.openWindowMs = null;
  }

  /** One that joins after its plug-in may be charging already, and starts from its reading. */
  private commit(
    tMs: number,
    joiners: readonly Asset[],
    { sampleMs }: Rulebook,
  ): { joinedW: number; commitment: string } {
    const { table, slotsAndNumbers } = this;
    const late = new Set<number>();
    let joinedW = 0;
    for (const {
      listing: { fromMs, pluggedMs },
      slot,
    } of joiners) {
      if (fromMs <= Math.max(pluggedMs, tMs - sampleMs)) continue;
      late.add(slot);
      table.originsW[slot] = table.standingW(slot) ?? 0;
      joinedW += table.standingW(slot) ?? 0;
    }
    const commitment = new SampleCommitment(tMs, this.assets.length);
    for (let i = 0; i < slotsAndNumbers.length; i += 2) {
      const slot = slotsAndNumbers[i] as number;
      table.commit(commitment, slot, slotsAndNumbers[i + 1] as number, late.size > 0 && late.has(slot), tMs);
    }
    return { joinedW, commitment: commitment.hex() };
  }

  private free(gone: readonly Asset[]): void {
    const leaving = new Set(gone);
    if (leaving.size === 0) return;
    for (const { slot } of this.assets.filter((asset) => leaving.has(asset))) this.table.free(slot);
    this.assets = this.assets.filter((asset) => !leaving.has(asset));
    this.slotsAndNumbers = [];
    for (const { slot, listing } of this.assets) this.slotsAndNumbers.push(slot, listing.asset);
  }

  private track(listing: Listing, session: Session | undefined): Asset {
    const asset = { listing, session, slot: this.table.open(), exclusion: undefined };
    this.assets.push(asset);
    this.slotsAndNumbers.push(asset.slot, listing.asset);
    if (session) {
      this.present.set(session, asset);
      this.slotsByConnector.set(session.repeats.number, asset.slot);
      this.heardMs[asset.slot] = session.pluggedMs - 1;
      this.deps.pool.intake.touch(session);
    }
    return asset;
  }

  private join(session: Session, fromMs: number): Asset {
    const { permitted } = session.promised;
    // A plug-in that had its permission at once, and only just missed a sample, is no late start.
    const isAtPlugIn = permitted?.atMs === session.pluggedMs && fromMs - session.pluggedMs <= JUST_MISSED_MS;
    const pluggedMs = isAtPlugIn ? fromMs : Math.min(session.pluggedMs, fromMs);
    const startW = fromMs > pluggedMs ? 0 - (permitted?.drawW ?? 0) : 0;
    const listing = this.deps.log.join(session, { pluggedMs, fromMs }, startW);
    this.deps.witnesses.identify(listing);
    return this.track(listing, session);
  }

  private leave(asset: Asset, atMs: number): void {
    this.deps.log.leave(asset.listing, asset.session, atMs);
    this.stopCounting(asset);
    this.leavers.push(asset);
  }

  private stopCounting({ session, slot }: Asset): void {
    if (session) this.present.delete(session);
    if (session && this.slotsByConnector.get(session.repeats.number) === slot)
      this.slotsByConnector.delete(session.repeats.number);
    this.table.stopCounting(slot);
  }
}
