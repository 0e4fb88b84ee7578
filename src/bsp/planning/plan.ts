import type { DischargeTerms } from '../../../chaincode/rules/accounts.js';
import { HOUR_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { type DischargeRange, dischargeLevel, drawAt, nearestLevel, PAUSE, type Steps } from '../control/steps.js';
import { MAX_TAPER_MS } from './departure-guard.js';

/** What one session needs. */
export interface Need {
  /** For a plan that knows its sessions. */
  readonly sessionId?: string;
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
  /** It only takes back what a discharge has taken, and that was priced at the usual losses. */
  readonly isRefill?: boolean;
  /** Absent for a car that may not be discharged. */
  readonly discharge?: DischargeNeed;
}

export interface DischargeNeed extends DischargeRange {
  /** At the meter: what it has above its lowest charge now, and what its driver still allows. */
  readonly spareWh: number;
  readonly allowedWh: number;
  /** The charging that makes up for each Wh. */
  readonly refillPerWh: number;
  readonly isUnderWay: boolean;
}

/** The time ahead, for one area. A plan is told nothing of activations, or it would fight the TSO. */
export interface Outlook {
  readonly nowMs: number;
  readonly slotMs: number;
  readonly ispMs: number;
  /** Bids are placed or within reach, so room is worth some losses. */
  readonly isRoomWanted: boolean;
  /** Cars end so often that each should draw little, so that its stop is a small jump. */
  readonly isCrowded: boolean;
  /** For all that is behind the area's connection. */
  readonly limitW: number;
  /** The most that all of it may feed in; without it, any. */
  readonly exportLimitW?: number;
  /** The area's whole load as it was planned until now, if it was. */
  readonly lastLoadW?: number;
  /** What a discharge costs; without it, `cheapest` plans none. */
  readonly dischargeTerms?: DischargeTerms;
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

/**
 * The power that each session would like in a slot, negative to discharge, given the energy that each still needs and
 * that each could give. Slots are asked in order.
 */
export type Wishes = (slot: Slot, remainingWh: readonly number[], spareWh: readonly number[]) => number[];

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

/** The most that the session can give throughout the slot, and still be refilled by its deadline. */
export function dischargeableW(need: Need, remainingWh: number, spareWh: number, slot: Slot): number {
  const { discharge, steps, deadlineMs } = need;
  if (discharge === undefined) return 0;
  // The guard allows for a refill that tapers, so a plan that left less time would be overruled.
  const laterWh = (steps.fullW * (deadlineMs - MAX_TAPER_MS - slot.untilMs)) / HOUR_MS - remainingWh;
  const mostW = Math.min(discharge.mostW, Math.min(spareWh, laterWh / discharge.refillPerWh) / hoursOf(slot));
  return 0 - drawAt(steps, dischargeLevel(steps, { ...discharge, mostW }, mostW));
}

/**
 * Each session's power in each of the next slots. Whatever the plan wishes, the result keeps to the charger's real
 * steps, the reserve, the deadline and the area's limits. The import limit gives way only to a driver's promised charge.
 */
export function schedule(plan: Plan, needs: readonly Need[], outlook: Outlook, slots: number): number[][] {
  const wishes = plan.wishes(needs, outlook);
  const remainingWh = needs.map((need) => need.remainingWh);
  const spareWh = needs.map((need) => need.discharge?.spareWh ?? 0);
  const allowedWh = needs.map((need) => need.discharge?.allowedWh ?? 0);
  const schedules = needs.map((): number[] => []);
  for (let index = 0; index < slots; index++) {
    const slot = slotOf(outlook, index);
    const freeWh = spareWh.map((energyWh, i) => Math.min(energyWh, allowedWh[i] ?? 0));
    const wishedW = wishes(slot, remainingWh, freeWh);
    const leastW = needs.map((need, i) => leastStepW(need, remainingWh[i] ?? 0, slot));
    // As if no car charged, since an activation may stop them all.
    let exportRoomW = (outlook.exportLimitW ?? Number.POSITIVE_INFINITY) + outlook.loadW(slot.fromMs);
    const powersW = needs.map((need, i) => {
      const [wishW, lackingWh] = [wishedW[i] ?? 0, remainingWh[i] ?? 0];
      const mostW = wishW < 0 ? Math.min(exportRoomW, dischargeableW(need, lackingWh, freeWh[i] ?? 0, slot)) : 0;
      const level = need.discharge ? dischargeLevel(need.steps, { ...need.discharge, mostW }, -wishW) : PAUSE;
      exportRoomW += drawAt(need.steps, level);
      if (level < PAUSE) return drawAt(need.steps, level);
      return lackingWh <= 0 ? 0 : Math.max(stepW(need, wishW), leastW[i] ?? 0);
    });
    keepWithin(outlook.limitW - outlook.loadW(slot.fromMs), powersW, leastW, needs, (i, need) =>
      laxityMs(need, remainingWh[i] ?? 0, slot),
    );
    for (const [i, powerW] of powersW.entries()) {
      const [energyWh, refillPerWh] = [powerW * hoursOf(slot), needs[i]?.discharge?.refillPerWh ?? 1];
      schedules[i]?.push(powerW);
      spareWh[i] = (spareWh[i] ?? 0) + (powerW < 0 ? energyWh : Math.min(energyWh, remainingWh[i] ?? 0) / refillPerWh);
      allowedWh[i] = (allowedWh[i] ?? 0) + Math.min(0, energyWh);
      remainingWh[i] = Math.max(0, (remainingWh[i] ?? 0) - energyWh * (powerW < 0 ? refillPerWh : 1));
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
