import { clamp, HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Member } from './cohort.js';

/** What each member can draw at a moment, and the sums of that. */
export interface Span {
  readonly leastW: Float64Array;
  readonly plannedW: Float64Array;
  readonly mostW: Float64Array;
  readonly presence: Float64Array;
  readonly sums: { leastW: number; plannedW: number; mostW: number };
}

/** What holds at one time in every scenario. */
type Moment = Readonly<Record<'presence' | 'plannedW' | 'forcedAboveWh', Float64Array>>;

/** A cohort in flat columns, since every scenario passes over all of it at each step. */
export class Spans {
  readonly energyWh: Float64Array;
  private readonly leastW: Float64Array;
  private readonly mostW: Float64Array;
  private readonly fullW: Float64Array;
  private readonly moments = new Map<number, Moment>();

  constructor(private readonly members: readonly Member[]) {
    [this.energyWh, this.leastW, this.mostW, this.fullW] = [this.column(), this.column(), this.column(), this.column()];
    members.forEach((member, i) => {
      this.energyWh[i] = member.energyWh;
      this.leastW[i] = member.leastW;
      this.mostW[i] = member.mostW;
      this.fullW[i] = member.fullW;
    });
  }

  /** At `tMs`, for power that must be held for `holdMs`, of which `elapsedMs` have passed since the energies were true. */
  at(energyWh: Float64Array, tMs: number, holdMs: number, elapsedMs: number): Span {
    const moment = this.momentAt(tMs);
    const span: Span = {
      leastW: this.column(),
      plannedW: this.column(),
      mostW: this.column(),
      presence: this.column(),
      sums: { leastW: 0, plannedW: 0, mostW: 0 },
    };
    const lasting = (powerW: number, leftWh: number): number => (leftWh * HOUR_MS > powerW * elapsedMs ? powerW : 0);
    for (let i = 0; i < energyWh.length; i++) {
      const leftWh = energyWh[i] ?? 0;
      const presence = leftWh > 0 ? (moment.presence[i] ?? 0) : 0;
      if (presence === 0) continue;
      const floorW = this.leastW[i] ?? 0;
      const ceilingW = this.mostW[i] ?? 0;
      const isForced = leftWh - (floorW * elapsedMs) / HOUR_MS > (moment.forcedAboveWh[i] ?? 0);
      const leastW = lasting(isForced ? (this.fullW[i] ?? 0) : floorW, leftWh);
      const plannedW = isForced ? leastW : lasting(clamp(moment.plannedW[i] ?? 0, floorW, ceilingW), leftWh);
      const mostW = isForced || leastW !== floorW ? leastW : clamp((leftWh * HOUR_MS) / holdMs, floorW, ceilingW);
      span.presence[i] = presence;
      span.leastW[i] = leastW;
      span.plannedW[i] = plannedW;
      span.mostW[i] = Math.max(mostW, plannedW);
      span.sums.leastW += presence * leastW;
      span.sums.plannedW += presence * plannedW;
      span.sums.mostW += presence * mostW;
    }
    return span;
  }

  private momentAt(tMs: number): Moment {
    const known = this.moments.get(tMs);
    if (known) return known;
    const moment = { presence: this.column(), plannedW: this.column(), forcedAboveWh: this.column() };
    this.members.forEach((member, i) => {
      moment.presence[i] = member.energyWh > 0 ? member.presence(tMs) : 0;
      if (moment.presence[i] === 0) return;
      moment.plannedW[i] = member.plannedW(tMs);
      moment.forcedAboveWh[i] = member.forcedAboveWh(tMs);
    });
    this.moments.set(tMs, moment);
    return moment;
  }

  private column(): Float64Array {
    return new Float64Array(this.members.length);
  }
}
