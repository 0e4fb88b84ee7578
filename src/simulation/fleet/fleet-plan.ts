import type { StandingWish } from '../../bsp/access/standing-wish.js';
import type { CarKind, DriverKind } from '../../chargepoint/choices.js';
import type { Visit } from '../../chargepoint/visit.js';
import type { SessionRow, UserPowerRow } from '../../datasets/index.js';

export interface Period {
  readonly fromMs: number;
  readonly untilMs: number;
}

export interface FleetInput {
  readonly sessions: readonly SessionRow[];
  readonly userPower?: readonly UserPowerRow[];
  readonly sessionsPerDay: number;
  readonly drivers: DriverKind;
  readonly cars: CarKind;
  /** The share of chargers whose cars are able and willing to discharge. */
  readonly v2gPct?: number;
  readonly zone: string;
  readonly seed: number;
}

export interface PlannedCharger {
  /** The same in every period, from 1. */
  readonly number: number;
  readonly standingWish: StandingWish | null;
  readonly isBidirectional?: boolean;
  /** In order of plug-in. Those that overlap need a connector each. */
  readonly visits: readonly Visit[];
}

/** A fleet made from a file of sessions. */
export interface FleetPlan {
  /** `replayed`: real users' own weeks, each on a charger of their own. `drawn`: single sessions, by their time of day. */
  readonly method: 'replayed' | 'drawn';
  /** Where sessions are drawn, the most that are plugged in at once: a real fleet needs more. */
  readonly chargers: number;
  /** How often each real week, or each session in a day, is used on average. */
  readonly copies: number;
  /** Every charger with its visits up to the period's end, those of the weeks before it included. */
  until(period: Period): Iterable<PlannedCharger>;
}

/** One connector's visits after another's. */
export function byConnector(visits: readonly Visit[]): Visit[][] {
  const connectors: Visit[][] = [];
  for (const visit of visits) {
    const free = connectors.find((earlier) => (earlier.at(-1)?.leavesMs ?? 0) <= visit.plugInMs);
    if (free) free.push(visit);
    else connectors.push([visit]);
  }
  return connectors;
}
