import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';
import { drawAt } from '../control/steps.js';
import { HISTORY_MS, History, type PastSession } from '../planning/history.js';
import type { Session } from './session.js';

/** The last week's ended sessions, stored so that what they teach outlives a restart. */
export class PastSessions {
  readonly history = new History();
  private readonly stored: Documents<PastSession>;

  constructor(database: Database) {
    this.stored = new Documents(database, 'past-sessions');
    for (const past of this.stored.all()) this.history.add(past);
  }

  note({ id, pluggedMs, promised: { wish, permitted }, observed: { steps, peakW } }: Session, leftMs: number): void {
    if (wish === null || permitted === null || peakW === 0) return;
    const floorW = drawAt({ ...steps, fullW: peakW }, steps.floorLevel);
    const past = {
      pluggedMs,
      leftMs,
      statedDepartureMs: wish.departureMs,
      energyWh: wish.energyWh,
      floorW,
      fullW: peakW,
    };
    this.history.add(past);
    this.stored.put(`${timeKey(pluggedMs)}/${id}`, past);
  }

  forgetOld(nowMs: number): void {
    this.history.forgetBefore(nowMs - HISTORY_MS);
    this.stored.deleteBefore(timeKey(nowMs - HISTORY_MS));
  }
}
