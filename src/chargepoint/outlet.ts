import { acceptedW, chargeFor, steadyForMs } from './battery.js';
import type { Hardware } from './hardware.js';
import type { Visit } from './visit.js';

const FLOOR_A = 6;
/** A pause longer than this sends a car that is prone to it to sleep; a shorter one wakes it. */
const SLEEP_AFTER_MS = 30_000;
const SHORT_WH = 100;
/** Of each change of limit, an under-delivering charger makes this share. */
const UNDER_DELIVERED_SHARE = 0.1;

/** From `fromMs` on the outlet offers `amps`, or all it can when that is null. */
interface Change {
  readonly fromMs: number;
  readonly amps: number | null;
}

export interface Outcome {
  /** How much less the driver got than charging at once would have given. */
  readonly shortfallWh: number;
  readonly leftEarly: boolean;
  /** Left at or after the stated time, with over 0.1 kWh too little. */
  readonly isShort: boolean;
}

/** The physics of one connector and its car. Time is passed in, and only moves forward. */
export class Outlet {
  visit: Visit | null = null;
  chargedWh = 0;
  /** All that the connector has ever delivered. */
  lifetimeWh = 0;
  isAsleep = false;
  private isOn = true;
  private pausedMs: number | null = null;
  private amps: number | null = null;
  private changes: Change[] = [];
  private heldA: number | null = null;
  private atMs = 0;
  private pluggedMs = 0;

  constructor(readonly hardware: Hardware) {}

  plug(visit: Visit, nowMs: number): void {
    this.visit = visit;
    this.chargedWh = 0;
    this.pluggedMs = nowMs;
    this.atMs = nowMs;
    this.amps = null;
    this.changes = [];
    this.heldA = null;
    this.isOn = true;
    this.isAsleep = false;
    this.pausedMs = null;
  }

  /** The contactor, which a transaction closes. */
  switchOn(isOn: boolean, nowMs: number): void {
    this.advance(nowMs);
    this.isOn = isOn;
    if (!isOn) this.setLimit(null, nowMs, nowMs);
  }

  unplug(nowMs: number): Outcome | null {
    this.advance(nowMs);
    const outcome = this.visit && this.outcomeOf(this.visit, this.chargedWh, nowMs);
    this.visit = null;
    return outcome;
  }

  /** What the driver would get if no command ever came again. A car that is paused now is taken to resume. */
  projectedOutcome(nowMs: number): Outcome | null {
    this.advance(nowMs);
    if (this.visit === null) return null;
    const future: Outlet = Object.assign(new Outlet(this.hardware), this, {
      changes: [...this.changes],
      // A pause of a sleeping car is its wake-up, which has to run its course.
      pausedMs: this.isAsleep ? this.pausedMs : null,
    });
    return future.unplug(Math.max(nowMs, this.visit.leavesMs));
  }

  /** Replaces any earlier limit, after the charger's reaction time. Null lifts it. */
  setLimit(amps: number | null, untilMs: number, nowMs: number): void {
    this.advance(nowMs);
    if (this.hardware.ignoresLimits) return;
    const fromMs = nowMs + this.hardware.reactionMs;
    this.changes = this.changes.filter((change) => change.fromMs < fromMs);
    this.changes.push({ fromMs, amps });
    if (amps !== null) this.changes.push({ fromMs: Math.max(fromMs, untilMs), amps: null });
  }

  /** A fault: from now on the car stays close to its present current, whatever the limit. */
  underDeliver(nowMs: number, isOn = true): void {
    this.advance(nowMs);
    if (this.visit) this.heldA = isOn ? this.offeredA(this.visit) : null;
  }

  drawW(nowMs: number): number {
    this.advance(nowMs);
    return this.visit ? acceptedW(this.visit, this.chargedWh, this.wattsAt(this.visit, this.offeredA(this.visit))) : 0;
  }

  /** Without a new command, the draw stays what it is at `nowMs` until then. */
  steadyUntilMs(nowMs: number): number {
    const drawW = this.drawW(nowMs);
    const steadyMs =
      this.visit && drawW > 0 ? steadyForMs(this.visit, this.chargedWh, drawW) : Number.POSITIVE_INFINITY;
    return Math.min(nowMs + steadyMs, this.changes[0]?.fromMs ?? Number.POSITIVE_INFINITY);
  }

  private advance(nowMs: number): void {
    for (let next = this.changes[0]; next !== undefined && next.fromMs <= nowMs; next = this.changes[0]) {
      this.chargeUntil(next.fromMs);
      this.noteSleep(next);
      this.amps = next.amps;
      this.changes.shift();
    }
    this.chargeUntil(nowMs);
  }

  private noteSleep({ fromMs, amps }: Change): void {
    if (!this.hardware.carsSleep) return;
    if (amps === 0) this.pausedMs ??= fromMs;
    else if (this.pausedMs !== null) {
      this.isAsleep = fromMs - this.pausedMs > SLEEP_AFTER_MS;
      this.pausedMs = null;
    }
  }

  private chargeUntil(untilMs: number): void {
    if (this.visit === null || untilMs <= this.atMs) return;
    const offeredW = this.wattsAt(this.visit, this.offeredA(this.visit));
    const chargedWh = chargeFor(this.visit, this.chargedWh, offeredW, untilMs - this.atMs);
    this.lifetimeWh += chargedWh - this.chargedWh;
    this.chargedWh = chargedWh;
    this.atMs = untilMs;
  }

  private offeredA({ car }: Visit): number {
    if (!this.isOn || this.isAsleep) return 0;
    const limitA = Math.min(this.amps ?? car.maxA, car.maxA);
    const obeyedA = limitA < FLOOR_A && !car.isDc ? 0 : limitA;
    return this.heldA === null ? obeyedA : this.heldA + UNDER_DELIVERED_SHARE * (obeyedA - this.heldA);
  }

  private wattsAt({ car }: Visit, amps: number): number {
    return amps * car.phases * this.hardware.voltageV;
  }

  private outcomeOf(visit: Visit, chargedWh: number, leftMs: number): Outcome {
    const shortfallWh = chargeFor(visit, 0, this.wattsAt(visit, visit.car.maxA), leftMs - this.pluggedMs) - chargedWh;
    const leftEarly = leftMs < visit.statedDepartureMs;
    return { shortfallWh, leftEarly, isShort: !leftEarly && shortfallWh > SHORT_WH };
  }
}
