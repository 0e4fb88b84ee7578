import { HOUR_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { drawAt, nearestLevel, type Steps } from '../control/steps.js';

/** What one session needs. */
export interface Need {
  readonly steps: Steps;
  /** At the meter. */
  readonly remainingWh: number;
  /** The part of that which the car will probably take. */
  readonly likelyWh: number;
  /** The part which is to be charged first. */
  readonly reserveWh: number;
  /** The energy must be in by then. It lies before the departure by the guard's margins. */
  readonly deadlineMs: number;
  readonly mayPause: boolean;
}

/** The time ahead, for one area. A plan is told nothing of activations, or it would fight the TSO. */
export interface Outlook {
  readonly nowMs: number;
  readonly slotMs: number;
  readonly ispMs: number;
  /** Bids are placed or within reach, so room is worth some losses. */
  readonly isRoomWanted: boolean;
  /** Cars end so often that each should draw little, lest it upset the pool. */
  readonly isCrowded: boolean;
  /** For all that is behind the area's connection. */
  readonly limitW: number;
  /** All else behind it: households less solar, and cars that we may not steer. */
  loadW(tMs: number): number;
  /** What was forecast for the whole area. */
  forecastW(tMs: number): number;
  priceCentsPerMWh(tMs: number): number;
}

/** The first slot starts now, and may be short. */
export interface Slot {
  readonly index: number;
  readonly fromMs: number;
  readonly untilMs: number;
}

/** The power that each session would like in a slot, given the energy that each still needs. Slots are asked in order. */
export type Wishes = (slot: Slot, remainingWh: readonly number[]) => number[];

export interface Plan {
  /** Each session is planned by itself, so that an arrival changes no other's plan. */
  readonly isSeparable: boolean;
  wishes(needs: readonly Need[], outlook: Outlook): Wishes;
}

export function slotOf({ nowMs, slotMs }: Outlook, index: number): Slot {
  const startMs = periodStartMs(nowMs, slotMs) + index * slotMs;
  return { index, fromMs: Math.max(nowMs, startMs), untilMs: startMs + slotMs };
}

export const hoursOf = ({ fromMs, untilMs }: Slot): number => (untilMs - fromMs) / HOUR_MS;
export const floorW = ({ steps }: Need): number => drawAt(steps, steps.floorLevel);

/** How long the session could still wait, at the start of the slot. */
export function laxityMs(need: Need, remainingWh: number, slot: Slot): number {
  return need.deadlineMs - slot.fromMs - (remainingWh * HOUR_MS) / need.steps.fullW;
}

/** The least that the session must draw in the slot: for its reserve, and for what no later slot can hold. */
export function forcedW(need: Need, remainingWh: number, slot: Slot): number {
  const { fullW } = need.steps;
  if (need.remainingWh - remainingWh < need.reserveWh) return fullW;
  const laterWh = (fullW * Math.max(0, need.deadlineMs - slot.untilMs)) / HOUR_MS;
  const hours = (Math.min(slot.untilMs, need.deadlineMs) - slot.fromMs) / HOUR_MS;
  return hours <= 0 ? fullW : Math.min(fullW, Math.max(0, remainingWh - laterWh) / hours);
}

/**
 * Each session's power in each of the next slots. Whatever the plan wishes, the result keeps to the charger's real
 * steps, the reserve, the deadline and the area's limit. The limit gives way only to a driver's promised charge.
 */
export function schedule(plan: Plan, needs: readonly Need[], outlook: Outlook, slots: number): number[][] {
  const wishes = plan.wishes(needs, outlook);
  const remainingWh = needs.map((need) => need.remainingWh);
  const schedules = needs.map((): number[] => []);
  for (let index = 0; index < slots; index++) {
    const slot = slotOf(outlook, index);
    const wishedW = wishes(slot, remainingWh);
    const leastW = needs.map((need, i) => leastStepW(need, remainingWh[i] ?? 0, slot));
    const powersW = needs.map((need, i) =>
      (remainingWh[i] ?? 0) <= 0 ? 0 : Math.max(stepW(need, wishedW[i] ?? 0), leastW[i] ?? 0),
    );
    keepWithin(outlook.limitW - outlook.loadW(slot.fromMs), powersW, leastW, needs, (i, need) =>
      laxityMs(need, remainingWh[i] ?? 0, slot),
    );
    for (const [i, powerW] of powersW.entries()) {
      schedules[i]?.push(powerW);
      remainingWh[i] = Math.max(0, (remainingWh[i] ?? 0) - powerW * hoursOf(slot));
    }
  }
  return schedules;
}

function stepW({ steps }: Need, powerW: number): number {
  return powerW <= 0 ? 0 : drawAt(steps, nearestLevel(steps, powerW));
}

function leastStepW(need: Need, remainingWh: number, slot: Slot): number {
  if (remainingWh <= 0) return 0;
  const mustW = forcedW(need, remainingWh, slot);
  // Rounded up, since a deadline must not be missed by a part of an amp.
  if (mustW > 0) return stepW(need, mustW + need.steps.wattsPerLevel / 2 - 1e-6);
  return need.mayPause ? 0 : floorW(need);
}

/** Cuts those who can wait longest first: all to their floor, before any is paused. */
function keepWithin(
  roomW: number,
  powersW: number[],
  leastW: readonly number[],
  needs: readonly Need[],
  laxityOf: (i: number, need: Need) => number,
): void {
  let excessW = powersW.reduce((sumW, powerW) => sumW + powerW, 0) - roomW;
  if (excessW <= 0) return;
  const order = needs
    .map((need, i) => ({ need, i, laxityMs: laxityOf(i, need) }))
    .sort((a, b) => b.laxityMs - a.laxityMs);
  for (const cutToW of [floorW, (): number => 0]) {
    for (const { need, i } of order) {
      if (excessW <= 0) return;
      const beforeW = powersW[i] ?? 0;
      powersW[i] = Math.min(beforeW, Math.max(cutToW(need), leastW[i] ?? 0));
      excessW -= beforeW - (powersW[i] ?? 0);
    }
  }
}
