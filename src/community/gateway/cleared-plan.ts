import { sumOf } from '../../../chaincode/rules/units.js';
import { mostUnderW } from '../../bsp/control/steps.js';
import { floorW, type Need, type Plan, type Slot } from '../../bsp/planning/plan.js';
import { afterForced } from '../../bsp/planning/plans/share.js';

export interface ClearedCar {
  readonly powerW: number;
  /** It would charge from the grid now, and so may take another such car's power. */
  readonly isEager: boolean;
  readonly isPaused: boolean;
}

/** By the id of a session. One that the market has not heard of is absent. */
export type Cleared = (sessionId: string) => ClearedCar | undefined;

/**
 * The gateway's own plan, with the present slot as the market cleared it. Like any plan it is only a wish, which the
 * promise, the charger's steps and the area's limit overrule.
 */
export function clearedPlan(own: Plan, clearedAt: (tMs: number) => Cleared): Plan {
  return {
    isSeparable: false,
    wishes(needs, outlook) {
      const ownWishes = own.wishes(needs, outlook);
      return (slot, remainingWh, spareWh) => {
        const wishedW = ownWishes(slot, remainingWh, spareWh);
        if (slot.index > 0) return wishedW;
        const clearedOf = clearedAt(slot.fromMs);
        const cars = needs.map((need) => clearedOf(need.sessionId ?? ''));
        const eagerW = sharedAmongEager(cars, needs, remainingWh, slot);
        return cars.map((car, i) => eagerW.get(i) ?? car?.powerW ?? wishedW[i] ?? 0);
      };
    },
  };
}

/**
 * The market fills some orders wholly and others not at all, and other ones each round. But a car bears only a few
 * pauses, so their power is pooled: first a floor for those that run, then for those that are paused, then the rest.
 */
function sharedAmongEager(
  cars: readonly (ClearedCar | undefined)[],
  needs: readonly Need[],
  remainingWh: readonly number[],
  slot: Slot,
): Map<number, number> {
  const totalW = sumOf(cars, (car) => (car?.isEager ? car.powerW : 0));
  const eagerWh = remainingWh.map((energyWh, i) => (cars[i]?.isEager ? energyWh : 0));
  let { claims, leftW } = afterForced(totalW, needs, eagerWh, slot);
  for (const claim of claims.toSorted((a, b) => Number(cars[a.i]?.isPaused) - Number(cars[b.i]?.isPaused))) {
    if (claim.powerW > 0 || leftW < floorW(claim.need)) continue;
    claim.powerW = floorW(claim.need);
    leftW -= claim.powerW;
  }
  for (const claim of claims.filter(({ powerW }) => powerW > 0)) {
    const nextW = Math.max(claim.powerW, mostUnderW(claim.need.steps, claim.powerW + leftW));
    leftW -= nextW - claim.powerW;
    claim.powerW = nextW;
  }
  return new Map(claims.map(({ i, powerW }) => [i, powerW]));
}
