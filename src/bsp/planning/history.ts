import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';

export const HISTORY_MS = 7 * DAY_MS;
const BIN_MS = 15 * MINUTE_MS;
const LEAD_BINS = DAY_MS / BIN_MS;
/** Until sessions have been seen, this many are assumed, with a tenth leaving up to three hours early. */
const PRIOR_SESSIONS = 20;

/** A session with permission that has ended. */
export interface PastSession {
  readonly pluggedMs: number;
  readonly leftMs: number;
  readonly statedDepartureMs: number;
  readonly energyWh: number;
  readonly floorW: number;
  readonly fullW: number;
}

/** What ended sessions teach about those to come. Nothing else is known of the future. */
export class History {
  private readonly byPlugIn = new Map<number, PastSession[]>();
  /** Entry n counts the sessions that left more than n bins before their stated time. */
  private readonly leftEarlier = Array.from(
    { length: LEAD_BINS + 1 },
    (_, bin) => 0.1 * PRIOR_SESSIONS * Math.max(0, 1 - (bin * BIN_MS) / (3 * HOUR_MS)),
  );
  private sessions = PRIOR_SESSIONS;
  private sinceMs = Number.POSITIVE_INFINITY;

  add(session: PastSession): void {
    const bin = Math.floor(session.pluggedMs / BIN_MS);
    const sameBin = this.byPlugIn.get(bin) ?? [];
    this.byPlugIn.set(bin, sameBin);
    sameBin.push(session);
    this.sinceMs = Math.min(this.sinceMs, session.pluggedMs);
    this.count(session, 1);
  }

  forgetBefore(tMs: number): void {
    for (const [bin, sessions] of this.byPlugIn) {
      if ((bin + 1) * BIN_MS > tMs) continue;
      for (const session of sessions) this.count(session, -1);
      this.byPlugIn.delete(bin);
      this.sinceMs = Math.max(this.sinceMs, (bin + 1) * BIN_MS);
    }
  }

  /** The sessions that began at this time of day on earlier days, moved to today. Each counts for `weight` of one. */
  arrivalsLike(fromMs: number, untilMs: number): { sessions: PastSession[]; weight: number } {
    const sessions: PastSession[] = [];
    let days = 0;
    for (let shiftMs = DAY_MS; shiftMs <= HISTORY_MS && fromMs - shiftMs >= this.sinceMs; shiftMs += DAY_MS) {
      days += 1;
      for (let bin = Math.floor((fromMs - shiftMs) / BIN_MS); bin * BIN_MS < untilMs - shiftMs; bin++) {
        for (const past of this.byPlugIn.get(bin) ?? []) {
          const pluggedMs = past.pluggedMs + shiftMs;
          if (pluggedMs < fromMs || pluggedMs >= untilMs) continue;
          sessions.push({
            ...past,
            pluggedMs,
            leftMs: past.leftMs + shiftMs,
            statedDepartureMs: past.statedDepartureMs + shiftMs,
          });
        }
      }
    }
    return { sessions, weight: 1 / Math.max(1, days) };
  }

  /** The chance that a car which is here now is still here at `tMs`. */
  chanceToStay(statedDepartureMs: number, nowMs: number, tMs: number): number {
    if (tMs >= statedDepartureMs) return 0;
    const stayingUntil = (atMs: number): number => {
      const position = Math.min(LEAD_BINS, (statedDepartureMs - atMs) / BIN_MS);
      const bin = Math.floor(position);
      const [nearer = 0, further = 0] = [this.leftEarlier[bin], this.leftEarlier[bin + 1]];
      return this.sessions - nearer - (further - nearer) * (position - bin);
    };
    return Math.min(1, stayingUntil(tMs) / Math.max(1, stayingUntil(nowMs)));
  }

  private count({ statedDepartureMs, leftMs }: PastSession, change: number): void {
    this.sessions += change;
    for (let bin = 0; bin <= LEAD_BINS && bin * BIN_MS < statedDepartureMs - leftMs; bin++) {
      this.leftEarlier[bin] = (this.leftEarlier[bin] ?? 0) + change;
    }
  }
}
