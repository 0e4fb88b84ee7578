import { DAY_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { onboardCharger } from '../../chargepoint/car.js';
import { type Random, seededRandom } from '../../runtime/random.js';
import type { FleetInput, FleetPlan, Period, PlannedCharger } from './fleet-plan.js';
import { usualDepartureMs, VisitMaker, type WallSession } from './visits.js';

const WEEK_MS = 7 * DAY_MS;
const PAST_MS = 8 * WEEK_MS;
/** With less, the regulars would stand for a fleet that is mostly passers-by. */
const LEAST_REPLAYED_SHARE = 0.5;

/** The sessions of one user, or at one charger, in order; and the days from the first to the last, by the wall clock. */
interface Owner extends Period {
  readonly sessions: readonly WallSession[];
}

/** An owner whose weeks are moved by `shiftMs`. */
interface Clone {
  readonly owner: Owner;
  readonly shiftMs: number;
}

/** Null when too few owners have a week of past before a period as long as the span. */
export function replayedFleet(input: FleetInput, span: Period): FleetPlan | null {
  const { seed, sessionsPerDay } = input;
  const maker = new VisitMaker(input);
  const wallSpan = { fromMs: maker.clock.wallMs(span.fromMs), untilMs: maker.clock.wallMs(span.untilMs) };
  for (const key of ['userId', 'chargerId'] as const) {
    const byOwner = ownersOf(maker.sessions, key)
      .map((owner) => clonesOf(owner, wallSpan))
      .filter((clones) => clones.length > 0);
    const replayed = byOwner.reduce((count, [clone]) => count + (clone?.owner.sessions.length ?? 0), 0);
    if (replayed < LEAST_REPLAYED_SHARE * maker.sessions.length) continue;

    const clones = spreadOut(byOwner, seededRandom(seed, 'clones'));
    const perDay = clones.reduce((sum, { owner }) => sum + ratePerDay(owner), 0) / clones.length;
    const chargers = Math.max(1, Math.round(sessionsPerDay / perDay));
    const chargerOf = (number: number, { fromMs, untilMs }: Period): PlannedCharger => {
      const { owner, shiftMs } = clones[(number - 1) % clones.length] as Clone;
      const random = seededRandom(seed, `clone/${number}`);
      const since = owner.sessions.filter(({ wallMs }) => wallMs + shiftMs >= wallSpan.fromMs - PAST_MS);
      const before = since.filter(({ wallMs }) => wallMs + shiftMs < wallSpan.fromMs);
      const regular = maker.regular(usualDepartureMs(before), random);
      // Every period draws from the same first session on, so a visit is the same in each.
      const visits = since
        .filter(({ wallMs }) => wallMs + shiftMs < maker.clock.wallMs(untilMs))
        .map((session) => {
          const own = key === 'userId' ? regular : { ...regular, onboard: onboardCharger(input.cars, random) };
          return maker.visit(session, session.wallMs + shiftMs, own, random);
        })
        .filter(({ leavesMs }) => leavesMs > fromMs - PAST_MS);
      return { number, standingWish: regular.standingWish, visits };
    };
    return {
      method: 'replayed',
      chargers,
      copies: chargers / clones.length,
      *until(period): Generator<PlannedCharger> {
        for (let number = 1; number <= chargers; number++) yield chargerOf(number, period);
      },
    };
  }
  return null;
}

function ownersOf(sessions: readonly WallSession[], key: 'userId' | 'chargerId'): Owner[] {
  const byId = new Map<string, WallSession[]>();
  for (const session of sessions) {
    const id = session[key];
    if (id !== null && byId.get(id)?.push(session) === undefined) byId.set(id, [session]);
  }
  return [...byId.values()].map((own) => ({
    sessions: own,
    fromMs: periodStartMs(own[0]?.wallMs ?? 0, DAY_MS),
    untilMs: periodStartMs(own.at(-1)?.wallMs ?? 0, DAY_MS) + DAY_MS,
  }));
}

function ratePerDay({ sessions, fromMs, untilMs }: Owner): number {
  return (sessions.length * DAY_MS) / (untilMs - fromMs);
}

/** Every shift by whole weeks that puts the span within the owner's record, after its first week. */
function clonesOf(owner: Owner, span: Period): Clone[] {
  const leastWeeks = Math.ceil((span.untilMs - owner.untilMs) / WEEK_MS);
  const mostWeeks = Math.floor((span.fromMs - WEEK_MS - owner.fromMs) / WEEK_MS);
  return Array.from({ length: mostWeeks - leastWeeks + 1 }, (_, i) => ({ owner, shiftMs: (leastWeeks + i) * WEEK_MS }));
}

/** In an order whose every beginning is a fair sample: each owner in proportion to their weeks. */
function spreadOut(byOwner: readonly (readonly Clone[])[], random: Random): Clone[] {
  const byPlace = (a: { place: number }, b: { place: number }): number => a.place - b.place;
  return byOwner
    .flatMap((clones) => {
      const offset = random();
      return clones
        .map((clone) => ({ clone, place: random() }))
        .sort(byPlace)
        .map(({ clone }, rank) => ({ clone, place: (rank + offset) / clones.length }));
    })
    .sort(byPlace)
    .map(({ clone }) => clone);
}
