import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { endsInWeekend, laterInDayMs } from './calendar.js';
import { firstGuessOfEnergy, firstGuessOfStay } from './first-guess.js';
import { type Beginning, type History, wishClassOf } from './history.js';
import { type PastSession, spareMs } from './past-session.js';
import { MISS_CHANCE, type Stay, Stays } from './stays.js';
import { Survival } from './survival.js';

/** Beside a charger's own sessions, the fleet's together count for this many. */
const FLEET_WEIGHT = 4;
/** The fleet's sessions and the first guess count alike when there are this many. */
const GUESS_SESSIONS = 5;
/** A session that began this much earlier or later in the day counts for half. */
const NEAR_MS = 2 * HOUR_MS;
const OTHER_KIND_OF_DAY_WEIGHT = 0.4;
/** What a charger's session counts for where its hour hardly matters: for energy, and for keeping to a stated time. */
const ANY_HOUR_WEIGHT = 0.3;
/** Such a stay ends at its hour, whenever it began. A shorter one lasts its time. */
const LONG_STAY_MS = 6 * HOUR_MS;
const ENERGY_STEPS_A_WISH = 40;
const STAY_STEP_MS = 15 * MINUTE_MS;
const STAY_STEPS = 160;
const ENDING_MS = 5 * MINUTE_MS;
const USUAL_FULL_W = 6_000;

export interface Grounds {
  /** The charger's own sessions, oldest first. */
  readonly own: readonly PastSession[];
  readonly history: History;
  /** The wish comes with the state of the battery, so it is a need and no mere ceiling. */
  readonly isInformed: boolean;
}

/** What a session will probably do, as opposed to what its driver has asked for. It never weakens the promise. */
export class Expectation {
  /** What the battery gains over the whole session, in Wh. */
  readonly energy: Survival;
  /** From plug-in, in ms. */
  readonly stay: Survival;
  readonly fullW: number;
  /** From 0, a mere first guess, to 1. */
  readonly evidence: number;
  readonly pluggedMs: number;
  /** Only under a standing wish. */
  private readonly stays: Stays | null;

  constructor(session: Beginning, grounds: Grounds) {
    const { pluggedMs, statedDepartureMs, isStanding } = session;
    const fleetEnergy = grounds.history.likeInEnergy(session);
    const stays = possibleStays(session, grounds);
    const stepMs = Math.max(STAY_STEP_MS, (statedDepartureMs - pluggedMs) / (STAY_STEPS / 2));
    this.pluggedMs = pluggedMs;
    this.fullW = grounds.own.at(-1)?.fullW ?? USUAL_FULL_W;
    this.evidence = fleetEnergy.length / (fleetEnergy.length + GUESS_SESSIONS);
    this.energy = possibleEnergy(session, grounds, fleetEnergy);
    this.stay = new Survival(stepMs, STAY_STEPS, (add) => {
      for (const stay of stays) add(stay.stayMs, stay.weight);
    });
    this.stays = isStanding ? new Stays(stays) : null;
  }

  /** For a car that is here at `nowMs`. */
  chanceToStay(nowMs: number, tMs: number): number {
    return this.stay.chanceAbove(tMs - this.pluggedMs, nowMs - this.pluggedMs);
  }

  /** The chance that it fills up or leaves, over the next minutes. */
  endingPerMs(nowMs: number, chargedWh: number, chargingW: number): number {
    const moreWh = (chargingW * ENDING_MS) / HOUR_MS;
    const lasts = this.chanceToStay(nowMs, nowMs + ENDING_MS) * this.energy.chanceAbove(chargedWh + moreWh, chargedWh);
    return (1 - lasts) / ENDING_MS;
  }

  /**
   * How far a car under a standing wish may fall behind charging at once without its driver noticing. It grows as the
   * car outstays the short visits. A driver who gave a time of their own has agreed to any delay that keeps it.
   */
  bearableDelayMs(nowMs: number, chargedWh: number): number {
    return this.stays?.spareMs(nowMs - this.pluggedMs, chargedWh) ?? Number.POSITIVE_INFINITY;
  }

  /** The same for a car that has been full: how long it is still nearly sure to be here. */
  bearableAbsenceMs(nowMs: number): number {
    if (this.stays === null) return Number.POSITIVE_INFINITY;
    let steps = 0;
    while (steps < STAY_STEPS && this.chanceToStay(nowMs, nowMs + (steps + 1) * STAY_STEP_MS) >= 1 - MISS_CHANCE)
      steps++;
    return steps * STAY_STEP_MS;
  }
}

function possibleEnergy(session: Beginning, grounds: Grounds, fleet: readonly PastSession[]): Survival {
  const { own, history, isInformed } = grounds;
  const { wishedWh } = session;
  const [likeness, weight] = [likenessTo(session, history), weightBeside(fleet)];
  const sameWish = own.filter((past) => past.takenWh !== null && wishClassOf(past) === wishClassOf(session));
  const takenWh = (past: PastSession): number => ((past.takenWh ?? 0) * wishedWh) / Math.max(1, past.wishedWh);
  return new Survival(Math.max(1, wishedWh) / ENERGY_STEPS_A_WISH, 2 * ENERGY_STEPS_A_WISH, (add) => {
    for (const past of sameWish) add(takenWh(past), ANY_HOUR_WEIGHT + (1 - ANY_HOUR_WEIGHT) * likeness(past));
    for (const past of fleet) add(takenWh(past), weight);
    for (const [energyWh, share] of firstGuessOfEnergy(session, isInformed))
      add(energyWh, share * GUESS_SESSIONS * weight);
  });
}

function possibleStays(session: Beginning, { own, history }: Grounds): Stay[] {
  const { pluggedMs, statedDepartureMs, isStanding } = session;
  const wallMs = history.wallMs(pluggedMs);
  const stayLike = (past: PastSession, weight: number): Stay => {
    const stayedMs = past.leftMs - past.pluggedMs;
    const byClockMs = isStanding && stayedMs > LONG_STAY_MS ? laterInDayMs(history.wallMs(past.pluggedMs), wallMs) : 0;
    const longerMs = isStanding ? byClockMs : statedDepartureMs - pluggedMs - (past.statedDepartureMs - past.pluggedMs);
    const spare = past.wasFull ? Math.max(0, spareMs(past) + longerMs) : 0;
    return { stayMs: stayedMs + longerMs, spareMs: spare, takenWh: past.takenWh ?? past.wishedWh, weight };
  };
  const fleet = history.likeInStay(session);
  const [likeness, weight] = [likenessTo(session, history), weightBeside(fleet)];
  return [
    ...own
      .filter((past) => isStanding || !past.isStanding)
      .map((past) => stayLike(past, isStanding ? likeness(past) : ANY_HOUR_WEIGHT)),
    ...fleet.map((past) => stayLike(past, weight)),
    ...firstGuessOfStay(session, GUESS_SESSIONS * weight),
  ];
}

/** From 0 to 1, by the hour of plug-in and the kind of day. */
function likenessTo({ pluggedMs }: Beginning, history: History): (past: PastSession) => number {
  const wallMs = history.wallMs(pluggedMs);
  return (past) => {
    const pastWallMs = history.wallMs(past.pluggedMs);
    const byHour = 0.5 ** ((laterInDayMs(pastWallMs, wallMs) / NEAR_MS) ** 2);
    return byHour * (endsInWeekend(pastWallMs) === endsInWeekend(wallMs) ? 1 : OTHER_KIND_OF_DAY_WEIGHT);
  };
}

function weightBeside(fleet: readonly PastSession[]): number {
  return FLEET_WEIGHT / (fleet.length + GUESS_SESSIONS);
}
