import { wallClockIn } from '../../datasets/time-series.js';
import type { Database } from '../../runtime/database.js';
import { drawAt } from '../control/steps.js';
import type { ChargeRecord } from '../edge.js';
import { Expectation } from '../planning/expectation.js';
import { type Beginning, History } from '../planning/history.js';
import { type PastSession, pastSessionOf } from '../planning/past-session.js';
import { PastSessions } from './past-sessions.js';
import type { Session } from './session.js';
import type { Wish } from './wish.js';

/** Older ones tell less of how its driver lives now. */
const OWN_SESSIONS = 60;

/** What the gateway has learned of its chargers' sessions, and so expects of the next. */
export class Habits {
  readonly history: History;
  private readonly stored: PastSessions;

  constructor(database: Database, zone: string) {
    this.history = new History(wallClockIn(zone).wallMs);
    this.stored = new PastSessions(database);
    this.learn(this.stored.all());
  }

  /** Sessions from before this gateway served the chargers. */
  takeOver(records: readonly (readonly [chargerId: string, records: readonly ChargeRecord[]])[]): void {
    const pasts = records.map(([chargerId, own]) => [chargerId, own.map(pastSessionOf)] as const);
    this.stored.replace(pasts);
    this.learn(pasts.flatMap(([, sessions]) => sessions));
  }

  /** All that is kept of the last weeks. It is read from the disk. */
  past(): PastSession[] {
    return this.stored.all();
  }

  /** Null without the owner's permission. */
  expect(session: Session): Expectation | null {
    const { wish, permitted } = session.promised;
    if (wish === null || permitted === null) return null;
    const isInformed = wish.startSocPct !== undefined || session.observed.needs?.energyWh !== undefined;
    const own = this.stored.of(session.chargerId).slice(-OWN_SESSIONS);
    return new Expectation(beginningOf(session, wish), { own, history: this.history, isInformed });
  }

  note(session: Session, leftMs: number): void {
    const { wish, permitted } = session.promised;
    const { steps, peakW, chargedWh } = session.observed;
    if (wish === null || permitted === null || peakW === 0) return;
    const floorW = Math.round(drawAt({ ...steps, fullW: peakW }, steps.floorLevel));
    const taken = { takenWh: Math.max(0, Math.round(chargedWh)), wasFull: steps.fullW < floorW / 2 };
    const past = { ...beginningOf(session, wish), leftMs, ...taken, floorW, fullW: peakW };
    this.history.add(past);
    this.stored.add(session.chargerId, past);
  }

  private learn(sessions: PastSession[]): void {
    for (const past of sessions.sort((a, b) => a.leftMs - b.leftMs)) this.history.add(past);
  }
}

function beginningOf({ pluggedMs, promised, observed }: Session, wish: Wish): Beginning {
  // A departure that the car itself has named is no usual one.
  const isStanding = promised.isStanding && observed.needs?.departureMs === undefined;
  return { pluggedMs, statedDepartureMs: wish.departureMs, wishedWh: wish.energyWh, isStanding };
}
