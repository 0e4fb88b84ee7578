import { clamp, DAY_MS, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import type { StandingWish } from '../../bsp/access/standing-wish.js';
import type { ChargeRecord } from '../../bsp/edge.js';
import { FLOOR_A, ratedW } from '../../chargepoint/car.js';
import type { CarKind, DriverKind } from '../../chargepoint/choices.js';
import type { Site } from '../../chargepoint/fleet.js';
import { inventedSite } from '../../chargepoint/invented-visits.js';
import type { Visit } from '../../chargepoint/visit.js';
import { InputError } from '../../runtime/errors.js';
import { recordsBefore } from './charge-records.js';
import { byConnector, type FleetInput, type Period, type PlannedCharger } from './fleet-plan.js';
import { fleetPlanFor } from './index.js';
import { inventedSessions } from './invented-sessions.js';

/** A car that plugged in up to this long before the start arrives at the start, with all its need. */
export const LATE_ARRIVAL_MS = 3 * HOUR_MS;
const TRIAL_SESSIONS_PER_DAY = 2_000;
const MOST_SESSIONS_PER_DAY = 20_000;
const MOST_CHARGERS = 5_000;
const WANTED_ROOM_W: Readonly<Record<DriverKind, number>> = { exact: 1.6e6, departure: 1.6e6, standing: 2.2e6 };

/** One simulated charger for a run over sockets, with what its gateway is told beforehand. */
export interface PlannedSite extends Pick<Site, 'hardware' | 'visits'> {
  readonly standingWish: StandingWish | null;
  readonly past: readonly ChargeRecord[];
}

export interface PlannedSites {
  readonly sites: readonly PlannedSite[];
  /** Of the fleet's other chargers, at which no car comes during the run. */
  readonly othersPast: readonly ChargeRecord[];
}

export interface SitesInput extends Pick<FleetInput, 'zone' | 'seed' | 'v2gPct'> {
  readonly drivers: DriverKind;
  readonly cars: CarKind;
}

/** `chargers` of invented people. Those with a standing wish go on for four weeks, the others without end. */
export function inventedSites(input: SitesInput, chargers: number, startMs: number): PlannedSites {
  const { seed, zone, drivers, cars, v2gPct } = input;
  if (drivers === 'standing') {
    const period = { fromMs: startMs, untilMs: startMs + 28 * DAY_MS };
    return sitesFrom({ ...input, sessions: inventedSessions(seed, zone) }, period, chargers);
  }
  const sites = Array.from({ length: chargers }, (_, index) => ({
    ...inventedSite(seed, index, startMs, { drivers, cars, v2gPct }),
    standingWish: null,
    past: [],
  }));
  return { sites, othersPast: [] };
}

/** The chargers at which a car arrives around the period's start; without `chargers`, enough to bid a megawatt both ways. */
export function sitesFrom(input: Omit<FleetInput, 'sessionsPerDay'>, period: Period, chargers?: number): PlannedSites {
  const fleetOf = (sessionsPerDay: number): PlannedCharger[] => [
    ...fleetPlanFor({ ...input, sessionsPerDay }, period).until(period),
  ];
  const trial = fleetOf(TRIAL_SESSIONS_PER_DAY);
  const arrivesWithin = (lateMs: number, { plugInMs, leavesMs }: Visit): boolean =>
    plugInMs > period.fromMs - lateMs &&
    plugInMs < Math.min(period.untilMs, period.fromMs + 2 * HOUR_MS) &&
    leavesMs > period.fromMs + MINUTE_MS;
  const lateMs = [LATE_ARRIVAL_MS, DAY_MS].find((within) =>
    trial.some(({ visits }) => visits.some((visit) => arrivesWithin(within, visit))),
  );
  if (lateMs === undefined) throw new InputError('--sessions: no session is plugged in at the time of day of the demo');
  const isInUse = ({ visits }: PlannedCharger): boolean => visits.some((visit) => arrivesWithin(lateMs, visit));
  const ahead = ({ visits }: PlannedCharger): Visit[] =>
    visits
      .filter(({ plugInMs, leavesMs }) => plugInMs > period.fromMs - lateMs && leavesMs > period.fromMs + MINUTE_MS)
      .map((visit) => ({ ...visit, plugInMs: Math.max(visit.plugInMs, period.fromMs) }));

  const sample = trial.filter(isInUse);
  const meanRoomW = sample.flatMap(ahead).reduce((sumW, visit) => sumW + roomW(visit, period), 0) / sample.length;
  const count = chargers ?? clamp(100 * Math.ceil(WANTED_ROOM_W[input.drivers] / meanRoomW / 100), 100, MOST_CHARGERS);
  const fleet = fleetOf(Math.min(MOST_SESSIONS_PER_DAY, Math.ceil((TRIAL_SESSIONS_PER_DAY * count) / sample.length)));
  const inUse = [...fleet.filter(isInUse), ...sample];
  const chosen = Array.from({ length: count }, (_, index) => inUse[index % inUse.length] as PlannedCharger);
  const isChosen = new Set(chosen);
  return {
    sites: chosen.map((charger) => ({
      hardware: { isBidirectional: charger.isBidirectional },
      visits: byConnector(ahead(charger)).map((visits) => visits.values()),
      standingWish: charger.standingWish,
      past: recordsBefore(charger.visits, period.fromMs),
    })),
    othersPast: fleet
      .filter((charger) => !isChosen.has(charger))
      .flatMap(({ visits }) =>
        recordsBefore(visits, period.fromMs).filter(({ leftMs }) => leftMs > period.fromMs - 15 * DAY_MS),
      ),
  };
}

/** A guess for the size of the fleet alone. The gateway sizes its bids by itself. */
function roomW({ car, plugInMs, leavesMs, energyWh }: Visit, { untilMs }: Period): number {
  const fullMs = (energyWh * HOUR_MS) / ratedW(car);
  const isUsable = fullMs > untilMs - plugInMs && leavesMs - untilMs > fullMs + 1.5 * HOUR_MS;
  return isUsable && plugInMs < untilMs - HOUR_MS ? (ratedW(car) * (1 - FLOOR_A / car.maxA)) / 2 : 0;
}
