import type { Direction } from '../../../chaincode/rules/bid.js';
import { clamp, HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Member } from './cohort.js';
import { type Span, Spans } from './spans.js';

const STEP_MS = 5 * MINUTE_MS;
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
  boundW(ispStartMs: number, direction: Direction): number;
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
  /** The standard deviation of the pool's draw at the ISP's end, from arrivals and early leavers. */
  readonly spreadW: number;
  readonly expectedArrivals: number;
}

/** Plays the bound bids through, energy and all, and sees what is left for the ISP after them. */
export function assessRoom(members: readonly Member[], prospect: Prospect): Assessment {
  const { ispStartMs, ispMs, isFrozen } = prospect;
  const endMs = ispStartMs + ispMs;
  const spans = new Spans(members);
  const cases = SCENARIOS.flatMap((scenario) => {
    const { energyWh, p0W } = playThrough(spans, prospect, scenario);
    const [first, last] = [spans.at(energyWh, ispStartMs, ispMs, 0), spans.at(energyWh, endMs, ispMs, ispMs)];
    return [first, last].map(({ sums }) => {
      const afreshW = isFrozen ? first.sums.plannedW : sums.plannedW;
      return { scenario, ...sums, afreshW, baselineW: isFrozen ? (p0W ?? afreshW) : afreshW };
    });
  });
  const worst = (rooms: Room[]): Room => rooms.reduce((least, room) => (room.roomW < least.roomW ? room : least));
  const total = (part: (member: Member) => number): number => members.reduce((sum, member) => sum + part(member), 0);
  const variance = total((member) => {
    const presence = member.presence(endMs);
    return presence * (member.isExpected ? 1 : 1 - presence) * member.plannedW(endMs) ** 2;
  });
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
    spreadW: Math.sqrt(variance),
    expectedArrivals: total((member) => (member.isExpected ? member.presence(endMs) : 0)),
  };
}

function playThrough(
  spans: Spans,
  prospect: Prospect,
  scenario: Scenario,
): { energyWh: Float64Array; p0W: number | null } {
  const { nowMs, ispStartMs, ispMs, isFrozen, boundW } = prospect;
  const energyWh = spans.energyWh.slice();
  const stepMs = Math.min(STEP_MS, ispMs);
  let p0W: number | null = prospect.baselineW;
  for (let fromMs = nowMs; fromMs < ispStartMs; fromMs = periodStartMs(fromMs, stepMs) + stepMs) {
    const durationMs = periodStartMs(fromMs, stepMs) + stepMs - fromMs;
    const span = spans.at(energyWh, fromMs, durationMs, 0);
    const boundIspMs = periodStartMs(fromMs, ispMs);
    let changeW = 0;
    if (scenario === 'idle' || boundW(boundIspMs, 'up') + boundW(boundIspMs, 'down') === 0) p0W = null;
    else {
      p0W = isFrozen ? (p0W ?? span.sums.plannedW) : span.sums.plannedW;
      changeW = p0W + (scenario === 'up' ? -1 : 1) * boundW(boundIspMs, scenario) - span.sums.plannedW;
    }
    charge(span, energyWh, changeW, durationMs);
  }
  return { energyWh, p0W };
}

/** Moves members off their plan as the controller would, and takes what they draw off their energy. */
function charge(
  { leastW, plannedW, mostW, presence }: Span,
  energyWh: Float64Array,
  changeW: number,
  durationMs: number,
): void {
  let leftW = changeW;
  for (let rank = 0; rank < energyWh.length; rank++) {
    const i = changeW < 0 ? energyWh.length - 1 - rank : rank;
    const [share = 0, planW = 0] = [presence[i], plannedW[i]];
    if (share === 0) continue;
    const drawW = clamp(planW + leftW / share, leastW[i] ?? 0, mostW[i] ?? 0);
    leftW -= share * (drawW - planW);
    energyWh[i] = (energyWh[i] ?? 0) - (drawW * durationMs) / HOUR_MS;
  }
}
