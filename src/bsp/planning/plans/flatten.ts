import { clamp, HOUR_MS } from '../../../../chaincode/rules/units.js';
import { floorW, hoursOf, type Need, type Outlook, type Plan, slotOf } from '../plan.js';
import { type Constraint, minimiseQuadratic } from '../solver.js';
import { afterForced, powersOf, withDischarge } from './share.js';

/** The optimum knows no arrivals. Planning for this much more energy charges faster, and so leaves room for them. */
const SPEED_UP = 1.46;
const HORIZON_MS = 24 * HOUR_MS;
/** Steps alone do not fix the level, and the solver needs one best answer. */
const RIDGE = 1e-6;

/** Seeks the least sum of squared steps in the area's load, and gives that power to those with least slack. */
export const flatten: Plan = {
  isSeparable: false,
  wishes(needs, outlook) {
    const totalsW = flattestTotalsW(
      needs.map((need) => ({ ...need, remainingWh: SPEED_UP * need.remainingWh })),
      outlook,
    );
    let beforeW: number[] | null = null;
    return (slot, remainingWh, spareWh) => {
      const roomW = outlook.limitW - outlook.loadW(slot.fromMs);
      const totalW = totalsW[slot.index] ?? roomW;
      const shared = afterForced(Math.min(roomW, totalW), needs, remainingWh, slot);
      let { leftW } = shared;
      for (const claim of shared.claims) {
        const nextW = Math.min(claim.need.steps.fullW, claim.powerW + leftW);
        if (nextW < Math.max(floorW(claim.need), claim.powerW)) continue;
        leftW -= nextW - claim.powerW;
        claim.powerW = nextW;
      }
      const stock = { slot, remainingWh, spareWh, beforeW };
      beforeW = withDischarge(powersOf(shared.claims, needs.length), -shared.leftW, needs, stock);
      return beforeW;
    };
  },
};

/**
 * The charging total for each slot. The sessions enter as one envelope (no more energy by any time than full power
 * gives, no less than the deadlines and the lowest charges need), so the problem has a variable for each slot whatever the size of the fleet.
 */
function flattestTotalsW(needs: readonly Need[], outlook: Outlook): number[] {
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
  const mostGivenWh = ({ discharge }: Need, tMs: number): number =>
    discharge ? Math.min(discharge.spareWh, discharge.allowedWh, (discharge.mostW * (tMs - nowMs)) / HOUR_MS) : 0;
  const latestWh = (need: Need, tMs: number): number =>
    clamp(
      need.remainingWh - (need.steps.fullW * Math.max(0, need.deadlineMs - tMs)) / HOUR_MS,
      -mostGivenWh(need, tMs),
      soonestWh(need, tMs),
    );

  const only = (index: number, factor: number): number[] => slots.map((_, other) => (other === index ? factor : 0));
  const upTo = (index: number, sign: number): number[] =>
    slots.map((slot) => (slot.index <= index ? sign * hoursOf(slot) : 0));
  const envelope = slots.flatMap(({ index, fromMs, untilMs }): Constraint[] => {
    const presentW = sum((need) =>
      need.deadlineMs > fromMs || soonestWh(need, fromMs) < need.remainingWh ? need.steps.fullW : 0,
    );
    const givenW = sum(({ discharge, deadlineMs }) => (deadlineMs > untilMs ? (discharge?.mostW ?? 0) : 0));
    const exportRoomW = Math.max(0, (outlook.exportLimitW ?? Number.POSITIVE_INFINITY) + outlook.loadW(fromMs));
    return [
      { factors: only(index, 1), least: 0 - Math.min(givenW, exportRoomW) / scaleW },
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
  // Without the step from the load so far, each new plan would leap to a level of its own.
  const { lastLoadW } = outlook;
  const anchors = (index: number): number[] => (index === 0 && lastLoadW !== undefined ? [lastLoadW / scaleW] : []);
  const quadratic = slots.map(({ index }) =>
    slots.map((other) =>
      other.index === index
        ? neighbours(index).length + anchors(index).length + RIDGE
        : -Number(neighbours(index).includes(other.index)),
    ),
  );
  const linear = loads.map((load, index) =>
    [...anchors(index), ...neighbours(index).map((other) => loads[other] ?? 0)].reduce(
      (total, other) => total + load - other,
      0,
    ),
  );
  const shares =
    (Number.isFinite(limitW) ? minimiseQuadratic(quadratic, linear, [...envelope, ...withinLimit]) : null) ??
    minimiseQuadratic(quadratic, linear, envelope);
  return shares?.map((share) => (Math.abs(share) < RIDGE ? 0 : share * scaleW)) ?? [];
}
