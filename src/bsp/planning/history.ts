import { DAY_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { endsInWeekend, hourOf, isWeekend, laterInDayMs, type WallMs } from './calendar.js';
import type { PastSession } from './past-session.js';

/** Nothing older is learned from. */
export const HISTORY_MS = 56 * DAY_MS;
const ARRIVALS_MS = 14 * DAY_MS;
/** Of the same kind as the day that is asked for. */
const ARRIVAL_DAYS = 4;
const BIN_MS = 15 * MINUTE_MS;
/** The latest so many stand for each kind of session. */
const MOST_ALIKE = 200;
/** With fewer, a wider kind is asked. */
const FEW = 30;
/** Wishes within about this factor are alike. */
const WISH_FACTOR = 1.15;

/** What a session tells of itself when it begins. */
export type Beginning = Pick<PastSession, 'pluggedMs' | 'statedDepartureMs' | 'wishedWh' | 'isStanding'>;

export const wishClassOf = ({ wishedWh }: Beginning): number =>
  Math.round(Math.log1p(wishedWh / 1_000) / Math.log(WISH_FACTOR));

/** What the whole fleet's ended sessions teach about those to come. It holds no charger's name. */
export class History {
  private readonly byPlugIn = new Map<number, PastSession[]>();
  private readonly byKind = new Map<number, PastSession[]>();
  private sinceMs = Number.POSITIVE_INFINITY;

  constructor(readonly wallMs: WallMs) {}

  /** In the order in which they ended. */
  add(session: PastSession): void {
    listIn(this.byPlugIn, Math.floor(session.pluggedMs / BIN_MS)).push(session);
    this.sinceMs = Math.min(this.sinceMs, session.pluggedMs);
    const kinds = [
      ...this.stayKinds(session),
      ...(session.isStanding ? [] : this.punctualityKinds(session)),
      ...(session.takenWh === null ? [] : this.energyKinds(session)),
    ];
    for (const kind of kinds) {
      const alike = listIn(this.byKind, kind);
      if (alike.push(session) >= 2 * MOST_ALIKE) alike.splice(0, MOST_ALIKE);
    }
  }

  forgetOld(nowMs: number): void {
    for (const bin of this.byPlugIn.keys()) {
      if ((bin + 1) * BIN_MS > nowMs - ARRIVALS_MS) continue;
      this.byPlugIn.delete(bin);
      this.sinceMs = Math.max(this.sinceMs, (bin + 1) * BIN_MS);
    }
    for (const alike of this.byKind.values()) while ((alike[0]?.leftMs ?? nowMs) < nowMs - HISTORY_MS) alike.shift();
  }

  /** Sessions with a like wish, and where there are enough, from a like hour and kind of day. */
  likeInEnergy(session: Beginning): readonly PastSession[] {
    return this.narrowest(this.energyKinds(session));
  }

  /** Under a standing wish, those from a like hour and kind of day; else those whose drivers gave their own time. */
  likeInStay(session: Beginning): readonly PastSession[] {
    return this.narrowest(session.isStanding ? this.stayKinds(session) : this.punctualityKinds(session));
  }

  /** The sessions that began at this time on earlier days of this kind, moved to today. Each counts for `weight` of one. */
  arrivalsLike(fromMs: number, untilMs: number): { sessions: PastSession[]; weight: number } {
    const todayMs = this.wallMs(fromMs);
    const known = Array.from({ length: ARRIVALS_MS / DAY_MS }, (_, day) => fromMs - (day + 1) * DAY_MS)
      .map((thenMs) => thenMs - laterInDayMs(this.wallMs(thenMs), todayMs))
      .filter((thenMs) => thenMs >= this.sinceMs);
    const alike = known.filter((thenMs) => isWeekend(this.wallMs(thenMs)) === isWeekend(todayMs));
    const days = (alike.length > 0 ? alike : known).slice(0, ARRIVAL_DAYS);
    const sessions = days.flatMap((thenMs) => {
      const shiftMs = fromMs - thenMs;
      return this.begunBetween(thenMs, untilMs - shiftMs).map((past) => ({
        ...past,
        pluggedMs: past.pluggedMs + shiftMs,
        leftMs: past.leftMs + shiftMs,
        statedDepartureMs: past.statedDepartureMs + shiftMs,
      }));
    });
    return { sessions, weight: 1 / Math.max(1, days.length) };
  }

  private begunBetween(fromMs: number, untilMs: number): PastSession[] {
    const sessions: PastSession[] = [];
    for (let bin = Math.floor(fromMs / BIN_MS); bin * BIN_MS < untilMs; bin++)
      for (const past of this.byPlugIn.get(bin) ?? [])
        if (past.pluggedMs >= fromMs && past.pluggedMs < untilMs) sessions.push(past);
    return sessions;
  }

  private narrowest(kinds: readonly number[]): readonly PastSession[] {
    const lists = kinds.map((kind) => this.byKind.get(kind) ?? []);
    return (lists.find(({ length }) => length >= FEW) ?? lists.at(-1) ?? []).slice(-MOST_ALIKE);
  }

  // A kind is a number, since a large fleet's past is sorted into them at every start. The narrowest comes first.
  private energyKinds(session: Beginning): number[] {
    const wallMs = this.wallMs(session.pluggedMs);
    const wish = 1_000 * (1 + wishClassOf(session));
    return [wish + 1 + 2 * Math.floor(hourOf(wallMs) / 3) + Number(endsInWeekend(wallMs)), wish];
  }

  private stayKinds({ pluggedMs }: Beginning): number[] {
    const wallMs = this.wallMs(pluggedMs);
    return [100 + 2 * hourOf(wallMs) + Number(endsInWeekend(wallMs)), 200 + Math.floor(hourOf(wallMs) / 3)];
  }

  private punctualityKinds({ pluggedMs }: Beginning): number[] {
    return [300 + Math.floor(hourOf(this.wallMs(pluggedMs)) / 3), 0];
  }
}

function listIn(lists: Map<number, PastSession[]>, key: number): PastSession[] {
  const known = lists.get(key);
  if (known) return known;
  const list: PastSession[] = [];
  lists.set(key, list);
  return list;
}
