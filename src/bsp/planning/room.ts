import type { Direction } from '../../../chaincode/rules/bid.js';
import { MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Member } from './cohort.js';
import { UNANSWERED_MS } from './forecast.js';
import { CohortColumns, Projection } from './projection.js';

const STEP_MS = 7.5 * MINUTE_MS;
/** What the TSO may do with the bids that are bound before the one being sized. */
const SCENARIOS = ['idle', 'up', 'down'] as const;
export type Scenario = (typeof SCENARIOS)[number];

export interface Prospect {
  readonly nowMs: number;
  readonly ispStartMs: number;
  readonly ispMs: number;
  readonly isFrozen: boolean;
  /** The draw that a running activation is measured from, or that one starting now would be. */
  readonly baselineW: number;
  /** When the running activation would end, if nothing more were asked. */
  readonly activeUntilMs: number;
  boundW(ispStartMs: number, direction: Direction): number;
  /** How long the band stays open after a setpoint of this size has ended. */
  closingMs(sizeW: number): number;
}

/** In the worst scenario for one direction. Negative room means that even the baseline cannot be held. */
export interface Room {
  readonly roomW: number;
  readonly scenario: Scenario;
  readonly baselineW: number;
  /** The least draw (upward) or the most (downward) that can be held through the ISP. */
  readonly reachW: number;
}

export interface Assessment {
  readonly room: Readonly<Record<Direction, Room>>;
  /** The room if no activation could run on into this ISP, so that it had a P0 of its own. */
  readonly afreshW: Readonly<Record<Direction, number>>;
  /** The standard deviation of the reach at the ISP's end, from cars that come, leave and fill up. */
  readonly spreadW: Readonly<Record<Direction, number>>;
  /** The standard deviation of what the cars that start and stop add to the draw, before the others make up for it. */
  readonly noiseW: number;
  readonly expectedArrivals: number;
}

/** Plays the bound bids through, energy and all, and sees what is left for the ISP after them. */
export function assessRoom(members: readonly Member[], prospect: Prospect): Assessment {
  const { ispStartMs, ispMs, isFrozen } = prospect;
  const endMs = ispStartMs + ispMs;
  const columns = new CohortColumns(members);
  // With nothing bound and nothing running, the TSO can do nothing before the ISP.
  const isFree = prospect.activeUntilMs <= prospect.nowMs && !hasBoundBid(prospect);
  const cases = (isFree ? SCENARIOS.slice(0, 1) : SCENARIOS).flatMap((scenario) => {
    const projection = new Projection(columns);
    const p0W = playThrough(projection, prospect, scenario);
    const [first, last] = [projection.reach(ispStartMs, 0), projection.reach(endMs, ispMs)];
    return [first, last].map((reach) => {
      const afreshW = isFrozen ? first.plannedW : reach.plannedW;
      return { scenario, ...reach, churn: last.churn, afreshW, baselineW: isFrozen ? (p0W ?? afreshW) : afreshW };
    });
  });
  const worst = (rooms: Room[]): Room => rooms.reduce((least, room) => (room.roomW < least.roomW ? room : least));
  return {
    room: {
      up: worst(
        cases.map(({ scenario, baselineW, leastW }) => ({
          roomW: baselineW - leastW,
          scenario,
          baselineW,
          reachW: leastW,
        })),
      ),
      down: worst(
        cases.map(({ scenario, baselineW, mostW }) => ({
          roomW: mostW - baselineW,
          scenario,
          baselineW,
          reachW: mostW,
        })),
      ),
    },
    afreshW: {
      up: Math.min(...cases.map(({ afreshW, leastW }) => afreshW - leastW)),
      down: Math.min(...cases.map(({ afreshW, mostW }) => mostW - afreshW)),
    },
    spreadW: {
      up: Math.sqrt(Math.max(...cases.map(({ leastVariance }) => leastVariance))),
      down: Math.sqrt(Math.max(...cases.map(({ mostVariance }) => mostVariance))),
    },
    noiseW: Math.sqrt((Math.max(...cases.map(({ churn }) => churn)) * UNANSWERED_MS) / ispMs),
    expectedArrivals: members.reduce((sum, member) => sum + (member.isExpected ? member.presence(endMs) : 0), 0),
  };
}

function hasBoundBid({ nowMs, ispStartMs, ispMs, boundW }: Prospect): boolean {
  for (let startMs = periodStartMs(nowMs, ispMs); startMs < ispStartMs; startMs += ispMs)
    if (boundW(startMs, 'up') + boundW(startMs, 'down') > 0) return true;
  return false;
}

/** Gives the P0 that may still stand when the ISP begins. A gap in the bids ends it only once the band has closed. */
function playThrough(projection: Projection, prospect: Prospect, scenario: Scenario): number | null {
  const { nowMs, ispStartMs, ispMs, isFrozen, boundW, closingMs } = prospect;
  const stepMs = Math.min(STEP_MS, ispMs);
  let p0W: number | null = prospect.baselineW;
  let { activeUntilMs } = prospect;
  for (let fromMs = nowMs; fromMs < ispStartMs; fromMs = periodStartMs(fromMs, stepMs) + stepMs) {
    const untilMs = periodStartMs(fromMs, stepMs) + stepMs;
    const plannedW = projection.begin(fromMs);
    const boundIspMs = periodStartMs(fromMs, ispMs);
    const largestW = Math.max(boundW(boundIspMs, 'up'), boundW(boundIspMs, 'down'));
    if (largestW > 0) activeUntilMs = Math.max(activeUntilMs, boundIspMs + ispMs + closingMs(largestW));
    let changeW = 0;
    if (scenario === 'idle' || activeUntilMs < untilMs) p0W = null;
    else {
      p0W = isFrozen ? (p0W ?? plannedW) : plannedW;
      changeW = p0W + (scenario === 'up' ? -1 : 1) * boundW(boundIspMs, scenario) - plannedW;
    }
    projection.finish(fromMs, untilMs - fromMs, changeW);
  }
  return p0W;
}
