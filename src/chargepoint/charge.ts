import { HOUR_MS } from '../../chaincode/rules/units.js';
import { acceptedW, givenW, heldBackFromWh, ownLowestWh } from './battery.js';
import { activeW, batteryW } from './car.js';
import type { Visit } from './visit.js';

const RAMP_STEP_MS = 1_000;
const TAPER_STEP_MS = 10_000;
/** Enough steps of a ramp for the oldest reading that a meter gives. */
const STEPS_KEPT = 5;
const NEVER = Number.POSITIVE_INFINITY;

export interface Flow {
  readonly drawW: number;
  readonly lineA: number;
}

export const NO_FLOW: Flow = { drawW: 0, lineA: 0 };

/** One car's answer to the current that it is offered, or asked for if that is negative. Its power is constant between steps. Time only moves forward. */
export class Charge implements Flow {
  drawW = 0;
  lineA = 0;
  /** Without a new offer the power stays what it is until then. */
  steadyUntilMs = NEVER;
  /** What the battery has gained, what came from the grid, and what went back to it. */
  chargedWh = 0;
  drawnWh = 0;
  dischargedWh = 0;
  /** The least `chargedWh` that a discharge has left. */
  deepestWh = Number.POSITIVE_INFINITY;
  private chargingW = 0;
  private sinceMs: number;
  private isDischarging = false;
  private wantedA = 0;
  private rampedA = 0;
  private rampStepMs = NEVER;
  private fullMs = NEVER;
  private emptyMs = NEVER;
  /** Latest first. */
  private earlier: readonly (Flow & { readonly fromMs: number })[] = [];

  constructor(
    readonly visit: Visit,
    private readonly voltageV: number,
    private atMs: number,
  ) {
    this.sinceMs = atMs;
  }

  get isFull(): boolean {
    return this.chargedWh >= this.visit.energyWh;
  }

  copy(): Charge {
    return Object.assign(new Charge(this.visit, this.voltageV, this.atMs), this);
  }

  /** It drops its current at once, and raises it at its own pace. */
  offer(amps: number, nowMs: number): void {
    this.advance(nowMs);
    const { onboard, isDc, bidirectional, phases } = this.visit.car;
    const wasDischarging = this.isDischarging;
    this.isDischarging = amps < 0;
    if (amps < 0) this.wantedA = -amps * phases * this.voltageV < 0.95 * (bidirectional?.leastW ?? NEVER) ? 0 : -amps;
    else this.wantedA = amps < onboard.leastA && !isDc ? 0 : amps * onboard.uptake;
    // To turn round it has to stop, and start anew.
    if (wasDischarging !== this.isDischarging) [this.rampedA, this.rampStepMs] = [0, NEVER];
    this.rampedA = Math.min(this.rampedA, this.wantedA);
    if (this.rampedA === this.wantedA) this.rampStepMs = NEVER;
    else if (this.rampStepMs === NEVER) this.rampStepMs = this.atMs + (this.rampedA === 0 ? onboard.startMs : 0);
    this.step();
  }

  advance(nowMs: number): void {
    while (this.steadyUntilMs <= nowMs) {
      this.flowUntil(this.steadyUntilMs);
      this.step();
    }
    this.flowUntil(nowMs);
  }

  /** For a time up to a few seconds before the last one that it was advanced to. */
  flowAt(tMs: number): Flow {
    return tMs >= this.sinceMs ? this : (this.earlier.find(({ fromMs }) => fromMs <= tMs) ?? NO_FLOW);
  }

  private flowUntil(untilMs: number): void {
    if (untilMs <= this.atMs) return;
    const hours = (untilMs - this.atMs) / HOUR_MS;
    this.chargedWh += this.chargingW * hours;
    if (this.drawW >= 0) this.drawnWh += this.drawW * hours;
    else {
      this.dischargedWh -= this.drawW * hours;
      this.deepestWh = Math.min(this.deepestWh, this.chargedWh);
    }
    this.atMs = untilMs;
  }

  private step(): void {
    const { visit, atMs, voltageV } = this;
    const { car, energyWh } = visit;
    if (atMs >= this.fullMs) this.chargedWh = energyWh;
    if (atMs >= this.emptyMs) this.chargedWh = ownLowestWh(visit);
    if (atMs >= this.rampStepMs) {
      this.rampedA = Math.min(this.wantedA, this.rampedA + (car.onboard.rampAPerS * RAMP_STEP_MS) / 1_000);
      this.rampStepMs = this.rampedA < this.wantedA ? atMs + RAMP_STEP_MS : NEVER;
    }
    const drawW = this.isDischarging
      ? 0 - givenW(visit, this.chargedWh - ownLowestWh(visit), this.rampedA * car.phases * voltageV)
      : acceptedW(visit, this.chargedWh, activeW(car, this.rampedA, voltageV));
    if (drawW !== this.drawW) {
      const before = { fromMs: this.sinceMs, drawW: this.drawW, lineA: this.lineA };
      this.earlier = [before, ...this.earlier.slice(0, STEPS_KEPT - 1)];
      this.sinceMs = atMs;
      this.drawW = drawW;
      this.lineA = drawW === 0 ? 0 : Math.hypot(drawW / car.phases, car.onboard.reactiveVarPerPhase) / voltageV;
      this.chargingW = batteryW(car, drawW);
    }
    const reachesMs = (levelWh: number): number =>
      this.chargingW > 0 ? atMs + (Math.max(0, levelWh - this.chargedWh) * HOUR_MS) / this.chargingW : NEVER;
    this.fullMs = reachesMs(energyWh);
    this.emptyMs = drawW < 0 ? atMs + ((ownLowestWh(visit) - this.chargedWh) * HOUR_MS) / this.chargingW : NEVER;
    const taperStepMs = Math.max(atMs + TAPER_STEP_MS, reachesMs(heldBackFromWh(visit, drawW)));
    this.steadyUntilMs = Math.min(this.rampStepMs, this.fullMs, this.emptyMs, taperStepMs);
  }
}

/** The same visit with no gateway: what a driver gets, and what it costs, are compared with this. */
export function chargingAtOnce(visit: Visit, voltageV: number, pluggedMs: number): Charge {
  const charge = new Charge(visit, voltageV, pluggedMs);
  charge.offer(visit.car.maxA, pluggedMs);
  return charge;
}
