import { clamp, HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Member } from './cohort.js';
import { RELEASE_SLACK_MS } from './departure-guard.js';
import { surelyChargingW, usuallyChargingW } from './losses.js';

/** A downward activation fills some cars and goes on with the rest: each is at full power for about this share of it. */
const SHARE_AT_FULL = 0.75;

/** The controller counts on a newcomer before it draws, and is wrong by about this share of its power. */
const UNFORESEEN_SHARE = 0.5;

/** The pool's expected draw at its least, on its plan and at its most. */
export interface Reach {
  leastW: number;
  plannedW: number;
  mostW: number;
  /** Of `leastW` and `mostW`, from cars that may or may not be charging by then. */
  leastVariance: number;
  mostVariance: number;
  /** The squares of the steps by which cars have stopped and started since the moment asked for before. */
  churn: number;
}

/** What holds at one time in every scenario. */
type Moment = Readonly<Record<'presence' | 'plannedW', Float64Array>>;

/** A cohort in flat columns, since every scenario passes over all of it at each step. */
export class CohortColumns {
  readonly leastW: Float64Array;
  readonly mostW: Float64Array;
  readonly fullW: Float64Array;
  readonly releaseMs: Float64Array;
  private readonly moments = new Map<number, Moment>();

  constructor(readonly members: readonly Member[]) {
    this.leastW = this.column((member) => member.leastW);
    this.mostW = this.column((member) => member.mostW);
    this.fullW = this.column((member) => member.fullW);
    this.releaseMs = this.column((member) => member.releaseMs - RELEASE_SLACK_MS);
  }

  at(tMs: number): Moment {
    const moment = this.moments.get(tMs) ?? {
      presence: this.column((member) => member.presence(tMs)),
      plannedW: this.column((member) => member.plannedW(tMs)),
    };
    this.moments.set(tMs, moment);
    return moment;
  }

  private column(part: (member: Member) => number): Float64Array {
    const values = new Float64Array(this.members.length);
    for (let i = 0; i < values.length; i++) values[i] = part(this.members[i] as Member);
    return values;
  }
}

/** A cohort as one scenario plays out: what each car has charged since now, if it is still charging at all. */
export class Projection {
  private readonly chargedWh: Float64Array;
  private readonly releaseMs: Float64Array;
  /** How much of each car counts, and what it draws, in the step under way. */
  private readonly shares: Float64Array;
  private readonly drawsW: Float64Array;

  constructor(private readonly columns: CohortColumns) {
    this.releaseMs = columns.releaseMs.slice();
    this.chargedWh = new Float64Array(this.releaseMs.length);
    this.shares = new Float64Array(this.releaseMs.length);
    this.drawsW = new Float64Array(this.releaseMs.length);
  }

  /** Begins a step with every car on its plan, and gives the pool's draw. */
  begin(tMs: number): number {
    const { members, leastW, mostW, fullW } = this.columns;
    const { presence, plannedW } = this.columns.at(tMs);
    let sumW = 0;
    for (let i = 0; i < members.length; i++) {
      const here = presence[i] as number;
      const share = here && here * (members[i] as Member).chanceToTake(this.chargedWh[i] as number);
      const isForced = tMs > (this.releaseMs[i] as number);
      const drawW = isForced
        ? (fullW[i] as number)
        : clamp(plannedW[i] as number, lowestW(leastW[i] as number, plannedW[i] as number), mostW[i] as number);
      this.shares[i] = share;
      this.drawsW[i] = drawW;
      sumW += share * drawW;
    }
    return sumW;
  }

  /** Moves cars off their plan by `changeW` in all, as the controller would, and lets them charge. */
  finish(tMs: number, durationMs: number, changeW: number): void {
    const { leastW, mostW, fullW } = this.columns;
    const { shares, chargedWh, releaseMs } = this;
    let leftW = changeW;
    for (let rank = 0; rank < shares.length; rank++) {
      const i = changeW < 0 ? shares.length - 1 - rank : rank;
      const [share, planW] = [shares[i] as number, this.drawsW[i] as number];
      if (share === 0) continue;
      const isForced = tMs > (releaseMs[i] as number);
      const drawW = isForced
        ? planW
        : clamp(planW + leftW / share, lowestW(leastW[i] as number, planW), mostW[i] as number);
      leftW -= share * (drawW - planW);
      chargedWh[i] = (chargedWh[i] as number) + (usuallyChargingW(drawW) * durationMs) / HOUR_MS;
      releaseMs[i] = (releaseMs[i] as number) + durationMs * paceAt(drawW, fullW[i] as number);
    }
  }

  /** What can be drawn at `tMs`, by a pool that has been held there for `heldMs`. */
  reach(tMs: number, heldMs: number): Reach {
    const { members, leastW, mostW, fullW } = this.columns;
    const { presence, plannedW } = this.columns.at(tMs);
    const reach = { leastW: 0, plannedW: 0, mostW: 0, leastVariance: 0, mostVariance: 0, churn: 0 };
    const hours = heldMs / HOUR_MS;
    for (let i = 0; i < members.length; i++) {
      const here = presence[i] as number;
      const before = this.shares[i] as number;
      if (here === 0 && before === 0) continue;
      const [member, chargedWh, allW] = [members[i] as Member, this.chargedWh[i] as number, fullW[i] as number];
      const slackMs = (this.releaseMs[i] as number) - tMs;
      const floorW = lowestW(leastW[i] as number, plannedW[i] as number);
      const planW = clamp(plannedW[i] as number, floorW, mostW[i] as number);
      const lowW = slackMs + heldMs * paceAt(floorW, allW) < 0 ? allW : floorW;
      const usualW = slackMs + heldMs * paceAt(planW, allW) < 0 ? allW : planW;
      const highW = Math.max(usualW, mostW[i] as number);
      // A car that is released on the way has not drawn full power throughout.
      const isForced = slackMs + heldMs < 0;
      const low = here * member.chanceToTake(chargedWh + usuallyChargingW(isForced ? allW : floorW) * hours);
      const usual = here * member.chanceToTake(chargedWh + usuallyChargingW(isForced ? allW : planW) * hours);
      const highHours = isForced || highW === usualW ? hours : SHARE_AT_FULL * hours;
      const high = here * member.chanceToTake(chargedWh + usuallyChargingW(highW) * highHours);
      reach.churn +=
        usual < before ? (before - usual) * usualW * usualW : (usual - before) * (UNFORESEEN_SHARE * allW) ** 2;
      this.shares[i] = usual;
      reach.leastW += low * lowW;
      reach.plannedW += usual * usualW;
      reach.mostW += high * highW;
      // An arrival stands for a random stream of them, and a car that is here for one draw of a lot.
      reach.leastVariance += low * (member.isExpected ? 1 : 1 - low) * lowW * lowW;
      reach.mostVariance += high * (member.isExpected ? 1 : 1 - high) * highW * highW;
    }
    return reach;
  }
}

/** A discharge that the plan makes is part of the baseline. One beyond it is a bid of its own. */
function lowestW(leastW: number, plannedW: number): number {
  return plannedW < 0 ? plannedW : leastW;
}

/** The share of its time that a car at `drawW` gains on its release. */
function paceAt(drawW: number, fullW: number): number {
  return drawW >= fullW ? 1 : surelyChargingW(drawW) / Math.max(1, surelyChargingW(fullW));
}
