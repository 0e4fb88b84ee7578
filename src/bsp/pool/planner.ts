import { clamp, HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { isDischarge, isStop, type Level, nearestLevel, PAUSE } from '../control/steps.js';
import { SLOT_MS } from '../planning/cohort.js';
import { latestStartMs, RELEASE_SLACK_MS } from '../planning/departure-guard.js';
import { surelyChargingW, usuallyChargingW } from '../planning/losses.js';
import { type Need, type Outlook, type Plan, schedule } from '../planning/plan.js';
import { flexible } from '../planning/plans/flexible.js';
import type { Expected, Session } from './session.js';

/** As far as bids are sized: the gate closure and two ISPs, and a slot to spare. */
const SLOTS_KEPT = 6;
const REPLAN_MS = 5 * MINUTE_MS;
/** Where one arrival changes the plans of all, they are made anew at most this often. */
const SHARED_REPLAN_MS = MINUTE_MS;

/** Enough for the least discharge of any car, on three phases. */
const TESTED_AT_MOST_W = 4_200;

const EVENLY: Plan = {
  isSeparable: true,
  wishes: (needs) => (slot, remainingWh) =>
    needs.map(({ deadlineMs }, i) => ((remainingWh[i] ?? 0) * HOUR_MS) / Math.max(1, deadlineMs - slot.fromMs)),
};

/** What is known of one area, apart from the cars in it. */
export interface Area extends Pick<Outlook, 'limitW' | 'exportLimitW' | 'loadW' | 'forecastW' | 'priceCentsPerMWh'> {
  /** Otherwise its price is 0 for want of a file. */
  readonly isPriced?: boolean;
  /** In place of the gateway's own. */
  readonly plan?: Plan;
}

interface Market extends Pick<Outlook, 'ispMs' | 'isRoomWanted' | 'isCrowded' | 'dischargeTerms'> {
  /** Capacity is awarded for now or soon, and only the plan `flexible` keeps room. */
  readonly isRoomSold?: boolean;
}

export interface PlannerDeps {
  readonly plan: Plan;
  /** Sessions that are given the same object are planned together. */
  readonly areaOf: (areaId: string | null) => Area;
}

/** Keeps every movable session's schedule up to date. */
export class Planner {
  private plannedMs = Number.NEGATIVE_INFINITY;
  private market: Market | null = null;
  /** What each area's cars were to draw when it was last planned. */
  private readonly carsW = new WeakMap<Area, number>();

  /** And the whole area with them. */
  private readonly lastLoads = new WeakMap<Area, { readonly loadW: number; readonly atMs: number }>();

  constructor(private readonly deps: PlannerDeps) {}

  /** For when an area's plan has changed, and should not wait for its turn. */
  replanSoon(): void {
    this.plannedMs = Number.NEGATIVE_INFINITY;
  }

  /** `sessions` are all of them: those that we may not steer load their area too. */
  update(sessions: ReadonlyMap<string, Session>, members: readonly Expected[], nowMs: number, market: Market): void {
    const isDue =
      periodStartMs(nowMs, REPLAN_MS) !== periodStartMs(this.plannedMs, REPLAN_MS) ||
      market.isRoomWanted !== (this.market?.isRoomWanted ?? false);
    this.market = market;
    const unplanned = members.filter((vehicle) => vehicle.isMovable && vehicle.scheduleW === null);
    if (!isDue && unplanned.length === 0) return;
    const isShared = (areaId: string | null): boolean => {
      const area = this.deps.areaOf(areaId);
      return !this.planOf(area).isSeparable || hasLimit(area);
    };
    const isAll =
      isDue || (nowMs - this.plannedMs >= SHARED_REPLAN_MS && unplanned.some(({ areaId }) => isShared(areaId)));
    if (isAll) this.plannedMs = nowMs;
    const byArea = new Map<Area, Expected[]>();
    const toPlan = isAll
      ? Array.from(sessions.values(), ({ expected }) => expected)
      : unplanned.filter(({ areaId }) => !isShared(areaId));
    for (const vehicle of toPlan) {
      const area = this.deps.areaOf(vehicle.areaId);
      const inArea = byArea.get(area) ?? [];
      byArea.set(area, inArea);
      inArea.push(vehicle);
    }
    for (const [area, inArea] of byArea) this.planArea(area, inArea, nowMs, market);
    // Until its area is planned anew, a newcomer in a limited one takes no more than its floor.
    for (const vehicle of unplanned) {
      if (vehicle.scheduleW === null && Number.isFinite(this.deps.areaOf(vehicle.areaId).limitW)) {
        vehicle.needsUpkeep = true;
        vehicle.planLevel = vehicle.steps.floorLevel;
        vehicle.ceilingW = vehicle.steps.floorLevel * vehicle.steps.wattsPerLevel;
      }
    }
  }

  /** A schedule carried on beyond the slots that are kept, as if the area's other cars went on as they are planned now. */
  extended(vehicle: Expected, nowMs: number, slots: number): number[] | null {
    if (!vehicle.isMovable || this.market === null) return null;
    const area = this.deps.areaOf(vehicle.areaId);
    const othersW = Math.max(0, (this.carsW.get(area) ?? 0) - (vehicle.scheduleW?.[0] ?? 0));
    const outlook = outlookOf(area, this.market, nowMs, othersW);
    const need = needOf(vehicle, Number.isFinite(area.limitW));
    if (this.planOf(area).isSeparable) return schedule(this.planOf(area), [need], outlook, slots)[0] ?? null;
    // A plan for all together shifts with every arrival, and may keep the car waiting to the last.
    const lastMs = latestStartMs(vehicle.session.promised.wish?.departureMs ?? nowMs, 0, need.steps.fullW);
    return schedule(EVENLY, [{ ...need, deadlineMs: lastMs }], outlook, slots)[0] ?? null;
  }

  private planOf(area: Area): Plan {
    return area.plan ?? (this.market?.isRoomSold ? flexible : this.deps.plan);
  }

  private planArea(area: Area, vehicles: readonly Expected[], nowMs: number, market: Market): void {
    const movable = vehicles.filter((vehicle) => vehicle.isMovable);
    // One that has had what it asked for is here only to be discharged, and otherwise charges as it likes.
    const isSteered = ({ isMovable, remainingWh }: Expected): boolean => isMovable && remainingWh > 0;
    const otherW = vehicles.reduce(
      (sumW, vehicle) =>
        sumW + (isSteered(vehicle) || vehicle.isTurned ? 0 : (vehicle.session.observed.reading?.drawW ?? 0)),
      0,
    );
    const last = this.lastLoads.get(area);
    const lastLoadW = last && Math.abs(nowMs - last.atMs) <= SLOT_MS ? last.loadW : undefined;
    const outlook = { ...outlookOf(area, market, nowMs, otherW), lastLoadW };
    const needs = movable.map((vehicle) => needOf(vehicle, Number.isFinite(area.limitW)));
    const schedules = schedule(this.planOf(area), needs, outlook, SLOTS_KEPT);
    const plannedW = schedules.reduce((sumW, [firstW = 0]) => sumW + firstW, 0);
    this.carsW.set(area, otherW + plannedW);
    this.lastLoads.set(area, { loadW: outlook.loadW(nowMs) + plannedW, atMs: nowMs });
    const rangeW = movable.filter(isSteered).reduce((sumW, { steps }) => sumW + steps.fullW, 0) - plannedW;
    // What the limit leaves is shared out too, so that no downward activation can overload the area.
    const spareShare = Math.max(0, area.limitW - outlook.loadW(nowMs) - plannedW) / Math.max(rangeW, 1);
    for (const [i, vehicle] of movable.entries()) {
      vehicle.scheduleW = schedules[i] ?? [];
      const [firstW = 0] = vehicle.scheduleW;
      vehicle.planLevel = planLevelOf(vehicle, firstW);
      vehicle.needsUpkeep ||= spareShare < 1;
      vehicle.ceilingW =
        spareShare >= 1 || !isSteered(vehicle)
          ? Number.POSITIVE_INFINITY
          : Math.max(0, firstW + spareShare * (vehicle.steps.fullW - firstW));
    }
    if (area.exportLimitW !== undefined) shareExportRoom(vehicles, area.exportLimitW + area.loadW(nowMs));
  }
}

const hasLimit = ({ limitW, exportLimitW }: Area): boolean => Number.isFinite(limitW) || exportLimitW !== undefined;

function planLevelOf({ steps, isTurned, remainingWh }: Expected, powerW: number): Level {
  if (powerW < 0) return Math.round(powerW / steps.wattsPerLevel);
  if (isTurned) return PAUSE;
  if (remainingWh === 0) return null;
  return powerW === 0 ? PAUSE : nearestLevel(steps, powerW);
}

/** Whole shares for a few, since a thin one is under a car's least power. What is planned or under way comes first. */
function shareExportRoom(vehicles: readonly Expected[], roomW: number): void {
  const plannedW = ({ scheduleW }: Expected): number => Math.max(0, -(scheduleW?.[0] ?? 0));
  const able = vehicles.filter(({ hindrance }) => hindrance === null || hindrance === 'untested');
  let leftW = able.reduce((restW, vehicle) => restW - plannedW(vehicle), roomW);
  for (const vehicle of vehicles) vehicle.dischargeCeilingW = 0;
  const rank = ({ isTurned, discharge }: Expected): number => (isTurned ? 0 : discharge ? 2 : 1);
  for (const vehicle of able.sort(
    (a, b) => rank(a) - rank(b) || (b.discharge?.lastsMs ?? 0) - (a.discharge?.lastsMs ?? 0),
  )) {
    const moreW = clamp((vehicle.discharge?.mostW ?? TESTED_AT_MOST_W) - plannedW(vehicle), 0, Math.max(0, leftW));
    vehicle.dischargeCeilingW = plannedW(vehicle) + moreW;
    leftW -= moreW;
  }
}

function outlookOf(area: Area, market: Market, nowMs: number, otherCarsW: number): Outlook {
  return { ...area, nowMs, ...market, slotMs: SLOT_MS, loadW: (tMs) => area.loadW(tMs) + otherCarsW };
}

export function needOf(vehicle: Expected, isAreaLimited: boolean): Need {
  const { remainingWh, likelyWh, releaseMs, mayPause, allowsPause, limit, discharge, refillW } = vehicle;
  const steps = vehicle.hasBeenFull ? { ...vehicle.steps, fullW: refillW } : vehicle.steps;
  const meteredWh = (remainingWh * steps.fullW) / Math.max(1, surelyChargingW(steps.fullW));
  return {
    sessionId: vehicle.session.id,
    steps,
    remainingWh: meteredWh,
    likelyWh: Math.min(meteredWh, (likelyWh * steps.fullW) / Math.max(1, usuallyChargingW(steps.fullW))),
    // A session with its reserve still to charge is not movable.
    reserveWh: 0,
    deadlineMs: releaseMs - 2 * RELEASE_SLACK_MS + (meteredWh * HOUR_MS) / Math.max(1, steps.fullW),
    // An area's limit cannot wait until a charger has earned trust.
    mayPause: mayPause || (isAreaLimited && allowsPause) || isStop(limit?.level),
    isRefill: vehicle.hasBeenFull,
    discharge: discharge
      ? {
          ...discharge,
          spareWh: (discharge.lastsMs * discharge.mostW) / HOUR_MS,
          refillPerWh: (discharge.refillPerMs * refillW) / discharge.mostW,
          isUnderWay: isDischarge(limit?.level),
        }
      : undefined,
  };
}
