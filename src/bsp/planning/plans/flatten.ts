import { clamp, HOUR_MS } from '../../../../chaincode/rules/units.js';
import { floorW, hoursOf, type Need, type Outlook, type Plan, slotOf } from '../plan.js';
import { type Constraint, minimiseQuadratic } from '../solver.js';
import { afterForced, powersOf } from './share.js';

/** The optimum knows no arrivals. Charging this much faster leaves room for them. */
const SPEED_UP = 1.46;
const HORIZON_MS = 24 * HOUR_MS;
/** Steps alone do not fix the level, and the solver needs one best answer. */
const RIDGE = 1e-6;

/** Seeks the least sum of squared steps in the area's load, and gives that power to those with least slack. */
export const flatten: Plan = {
  isSeparable: false,
  wishes(needs, outlook) {
    const totalsW = flattestTotalsW(needs, outlook);
    return (slot, remainingWh) => {
      const roomW = outlook.limitW - outlook.loadW(slot.fromMs);
      const shared = afterForced(Math.min(roomW, SPEED_UP * (totalsW[slot.index] ?? roomW)), needs, remainingWh, slot);
      let { leftW } = shared;
      for (const claim of shared.claims) {
        const nextW = Math.min(claim.need.steps.fullW, claim.powerW + leftW);
        if (nextW < Math.max(floorW(claim.need), claim.powerW)) continue;
        leftW -= nextW - claim.powerW;
        claim.powerW = nextW;
      }
      return powersOf(shared.claims, needs.length);
    };
  },
};

/**
 * The charging total for each slot. The sessions enter as one envelope (no more energy by any time than full power
 * gives, no less than the deadlines need), so the problem has a variable for each slot whatever the size of the fleet.
 */
export function flattestTotalsW(needs: readonly Need[], outlook: Outlook): number[] {
  const { nowMs, slotMs, limitW } = outlook;
  const lastDeadlineMs = needs.reduce((latestMs, need) => Math.max(latestMs, need.deadlineMs), nowMs);
  const count = clamp(Math.ceil((lastDeadlineMs - nowMs) / slotMs) + 1, 2, HORIZON_MS / slotMs);
  const slots = Array.from({ length: count }, (_, index) => slotOf(outlook, index));
  const sum = (part: (need: Need) => number): number => needs.reduce((total, need) => total + part(need), 0);
  // In shares of the fleet's power, which keeps the numbers near 1.
  const scaleW = Math.max(
    1,
    sum(({ steps }) => steps.fullW),
  );
  const soonestWh = ({ steps, remainingWh }: Need, tMs: number): number =>
    Math.min(remainingWh, (steps.fullW * (tMs - nowMs)) / HOUR_MS);
  const latestWh = (need: Need, tMs: number): number =>
    clamp(
      need.remainingWh - (need.steps.fullW * Math.max(0, need.deadlineMs - tMs)) / HOUR_MS,
      0,
      soonestWh(need, tMs),
    );

  const only = (index: number, factor: number): number[] => slots.map((_, other) => (other === index ? factor : 0));
  const upTo = (index: number, sign: number): number[] =>
    slots.map((slot) => (slot.index <= index ? sign * hoursOf(slot) : 0));
  const envelope = slots.flatMap(({ index, fromMs, untilMs }): Constraint[] => {
    const presentW = sum((need) =>
      need.deadlineMs > fromMs || soonestWh(need, fromMs) < need.remainingWh ? need.steps.fullW : 0,
    );
    return [
      { factors: only(index, 1), least: 0 },
      { factors: only(index, -1), least: -presentW / scaleW - RIDGE },
      { factors: upTo(index, 1), least: sum((need) => latestWh(need, untilMs)) / scaleW - RIDGE },
      { factors: upTo(index, -1), least: -sum((need) => soonestWh(need, untilMs)) / scaleW - RIDGE },
    ];
  });
  const loads = slots.map(({ fromMs }) => outlook.loadW(fromMs) / scaleW);
  const withinLimit = slots.map(({ index }) => ({
    factors: only(index, -1),
    least: -Math.max(0, limitW / scaleW - (loads[index] ?? 0)) - RIDGE,
  }));

  const neighbours = (index: number): number[] => [index - 1, index + 1].filter((other) => other >= 0 && other < count);
  const quadratic = slots.map(({ index }) =>
    slots.map((other) =>
      other.index === index ? neighbours(index).length + RIDGE : -Number(neighbours(index).includes(other.index)),
    ),
  );
  const linear = loads.map((load, index) =>
    neighbours(index).reduce((total, other) => total + load - (loads[other] ?? 0), 0),
  );
  const shares =
    (Number.isFinite(limitW) ? minimiseQuadratic(quadratic, linear, [...envelope, ...withinLimit]) : null) ??
    minimiseQuadratic(quadratic, linear, envelope);
  return shares?.map((share) => Math.max(0, share * scaleW)) ?? [];
}
