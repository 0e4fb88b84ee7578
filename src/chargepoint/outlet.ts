import { Allowance, type Overrun } from './allowance.js';
import { FLOOR_A } from './car.js';
import { Charge, type Flow, NO_FLOW } from './charge.js';
import { type Hardware, tellsSoc } from './hardware.js';
import { type Outcome, outcomeOf } from './outcome.js';
import type { Visit } from './visit.js';

/** A pause longer than this sends a car that is prone to it to sleep; a shorter one wakes it. */
const SLEEP_AFTER_MS = 30_000;
/** Of each change of limit, an under-delivering charger makes this share. */
const UNDER_DELIVERED_SHARE = 0.1;

/** From `fromMs` on the outlet offers `amps`, or all it can when that is null. A negative current discharges. */
export interface Change {
  readonly fromMs: number;
  readonly amps: number | null;
  /** What the owner's profiles alone would allow. */
  readonly allowedA?: number;
}

/** One connector: what it offers its car under the limits that it is given. Time is passed in, and only moves forward. */
export class Outlet {
  charge: Charge | null = null;
  isPowered = true;
  private allowance = new Allowance();
  private allowedA = Number.POSITIVE_INFINITY;
  private isAsleep = false;
  private nextChangeMs = Number.POSITIVE_INFINITY;
  private earlierVisitsWh = 0;
  private earlierExportWh = 0;
  private isOn = true;
  private pausedMs: number | null = null;
  private amps: number | null = null;
  private changes: readonly Change[] = [];
  private heldA: number | null = null;
  private pluggedMs = 0;

  constructor(readonly hardware: Hardware) {}

  get visit(): Visit | null {
    return this.charge?.visit ?? null;
  }

  /** Whether it is the car's own choice if nothing flows. */
  get isOffering(): boolean {
    return (
      this.isAsleep || (this.charge !== null && (this.charge.isFull || this.offeredA(this.charge.visit) >= FLOOR_A))
    );
  }

  /** All that the connector has ever delivered. */
  get lifetimeWh(): number {
    return this.earlierVisitsWh + (this.charge?.drawnWh ?? 0);
  }

  get lifetimeExportWh(): number {
    return this.earlierExportWh + (this.charge?.dischargedWh ?? 0);
  }

  plug(visit: Visit, nowMs: number): Charge {
    this.charge = new Charge(visit, this.hardware.voltageV, nowMs);
    this.pluggedMs = nowMs;
    this.amps = null;
    this.allowedA = Number.POSITIVE_INFINITY;
    this.allowance.startStay(nowMs);
    this.schedule([]);
    this.heldA = null;
    this.isOn = true;
    this.isAsleep = false;
    this.pausedMs = null;
    this.offer(nowMs);
    return this.charge;
  }

  /** The contactor, which a transaction closes. */
  switchOn(isOn: boolean, nowMs: number): void {
    this.advance(nowMs);
    this.isOn = isOn;
    this.offer(nowMs);
  }

  /** Nothing flows in a reboot, with or without a central system. */
  setPowered(isPowered: boolean, nowMs: number): void {
    this.advance(nowMs);
    this.isPowered = isPowered;
    this.offer(nowMs);
  }

  unplug(nowMs: number): Outcome | null {
    this.advance(nowMs);
    const { charge } = this;
    if (charge === null) return null;
    const atOnce = this.allowance.chargedAtOnce(charge.visit, this.hardware.voltageV, this.pluggedMs, nowMs);
    this.allowance.note(0, this.allowedA, nowMs);
    this.earlierVisitsWh += charge.drawnWh;
    this.earlierExportWh += charge.dischargedWh;
    this.charge = null;
    return outcomeOf(charge, tellsSoc(this.hardware, charge.visit.car), atOnce.chargedWh, nowMs);
  }

  /** What the driver would get if no command ever came again. A car that is paused now is taken to resume. */
  projectedOutcome(nowMs: number): Outcome | null {
    this.advance(nowMs);
    if (this.charge === null) return null;
    const future: Outlet = Object.assign(new Outlet(this.hardware), this, {
      charge: this.charge.copy(),
      allowance: this.allowance.copy(),
      // A pause of a sleeping car is its wake-up, which has to run its course.
      pausedMs: this.isAsleep ? this.pausedMs : null,
    });
    if (!this.isPowered) future.setPowered(true, nowMs);
    return future.unplug(Math.max(nowMs, this.charge.visit.leavesMs));
  }

  /** Replaces any earlier limit, after the charger's reaction time. Null lifts it. */
  setLimit(amps: number | null, untilMs: number, nowMs: number): void {
    this.advance(nowMs);
    if (this.hardware.ignoresLimits) return;
    const fromMs = nowMs + this.hardware.reactionMs;
    const end = amps === null ? [] : [{ fromMs: Math.max(fromMs, untilMs), amps: null }];
    this.follow([{ fromMs, amps }, ...end], nowMs);
  }

  /** Replaces all that was to come from the first of these changes on. */
  follow(changes: readonly Change[], nowMs: number): void {
    this.advance(nowMs);
    const firstMs = changes[0]?.fromMs ?? nowMs;
    this.schedule([...this.changes.filter(({ fromMs }) => fromMs < firstMs), ...changes]);
  }

  /** When a limit of zero is next in force; null if none is coming. */
  nextPauseMs(nowMs: number): number | null {
    this.advance(nowMs);
    return this.amps === 0 ? nowMs : (this.changes.find(({ amps }) => amps === 0)?.fromMs ?? null);
  }

  overruns(nowMs: number): readonly Overrun[] {
    this.advance(nowMs);
    return this.allowance.overruns(nowMs);
  }

  /** A fault: from now on the car stays close to its present current, whatever the limit. */
  underDeliver(nowMs: number, isOn = true): void {
    this.advance(nowMs);
    if (this.visit) this.heldA = isOn ? this.offeredA(this.visit) : null;
    this.offer(nowMs);
  }

  drawW(nowMs: number): number {
    this.advance(nowMs);
    return this.charge?.drawW ?? 0;
  }

  /** What the meter has at `nowMs`, which is a little behind. */
  meteredFlow(nowMs: number): Flow {
    this.advance(nowMs);
    return this.charge?.flowAt(nowMs - this.hardware.readingAgeMs) ?? NO_FLOW;
  }

  /** Without a new command, the draw stays what it is at `nowMs` until then. */
  steadyUntilMs(nowMs: number): number {
    this.advance(nowMs);
    return Math.min(this.charge?.steadyUntilMs ?? Number.POSITIVE_INFINITY, this.nextChangeMs);
  }

  private schedule(changes: readonly Change[]): void {
    this.changes = changes;
    this.nextChangeMs = changes[0]?.fromMs ?? Number.POSITIVE_INFINITY;
  }

  private advance(nowMs: number): void {
    while (this.nextChangeMs <= nowMs) {
      const next = this.changes[0] as Change;
      this.noteSleep(next);
      this.amps = next.amps;
      this.allowedA = next.allowedA ?? Number.POSITIVE_INFINITY;
      this.offer(next.fromMs);
      this.schedule(this.changes.slice(1));
    }
    this.charge?.advance(nowMs);
  }

  private noteSleep({ fromMs, amps }: Change): void {
    if (!this.hardware.carsSleep) return;
    if ((amps ?? 1) <= 0) this.pausedMs ??= fromMs;
    else if (this.pausedMs !== null) {
      this.isAsleep = fromMs - this.pausedMs > SLEEP_AFTER_MS;
      this.pausedMs = null;
    }
  }

  private offer(nowMs: number): void {
    if (this.charge === null) return;
    const offeredA = this.offeredA(this.charge.visit);
    this.charge.offer(offeredA, nowMs);
    this.allowance.note(offeredA, this.isPowered ? this.allowedA : 0, nowMs);
  }

  private offeredA({ car }: Visit): number {
    if (!this.isOn || !this.isPowered || this.isAsleep) return 0;
    const limitA = Math.min(this.amps ?? car.maxA, car.maxA);
    return this.heldA === null ? limitA : this.heldA + UNDER_DELIVERED_SHARE * (limitA - this.heldA);
  }
}
