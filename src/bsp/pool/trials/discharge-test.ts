import { dischargeLevel, PAUSE } from '../../control/steps.js';
import type { Command } from '../../control/vehicle.js';
import type { PowerReading } from '../../edge.js';
import type { Charger } from '../charger.js';
import { allowedDischarge } from '../discharge/dischargeable.js';
import { METER_NOISE_W } from '../readings/learn-steps.js';
import { LONGEST_START_MS } from '../readings/ramp.js';
import type { Expected, Session } from '../session.js';
import { VERDICT_MS } from './track-record.js';

/** Once the discharge has shown, it is given this long to end by itself. */
const ENDING_MS = 15_000;

export interface DischargeFinding {
  /** Null when the test could not tell. */
  readonly discharges: boolean | null;
  readonly dischargedW: number | null;
  readonly problem?: string;
}

/** The level of a test, which is the least that the car can give; a pause where none is allowed. */
export function testLevelOf(session: Session, charger: Charger, nowMs: number): number {
  const allowed = allowedDischarge(session, charger, nowMs);
  if (typeof allowed === 'string' || allowed.leastW > session.expected.dischargeCeilingW) return PAUSE;
  return dischargeLevel(session.observed.steps, allowed, allowed.leastW);
}

/** Discharges a car for about a minute, and lets that run out. */
export class DischargeTest {
  phase: 'discharging' | 'turning' = 'discharging';
  private endMs: number;
  private dischargedW: number | null = null;

  /** `patienceMs` is the time for a change to happen and to show twice. */
  constructor(
    private readonly session: Session,
    private readonly charger: Charger,
    private readonly level: number,
    private readonly patienceMs: number,
    private readonly startMs: number,
  ) {
    this.endMs = startMs + LONGEST_START_MS + patienceMs;
  }

  command(): Command<Expected> {
    return { vehicle: this.session.expected, level: this.level, untilMs: this.endMs, reason: 'test' };
  }

  /** `latest` is the last reading since it began. Gives a command, its finding, or null while it waits. */
  step(latest: PowerReading | undefined, nowMs: number): Command<Expected> | DischargeFinding | null {
    const { session, charger, dischargedW } = this;
    const askedW = this.level * session.observed.steps.wattsPerLevel;
    const failed = (problem?: string): DischargeFinding => ({ discharges: false, dischargedW, problem });
    if (charger.record.discharges === false || charger.record.resumesAfterPause === false) return failed();
    if (latest && latest.drawW < 1.5 * askedW) return failed('discharged more than it was told to');
    if (nowMs < this.endMs && testLevelOf(session, charger, nowMs) === PAUSE) return { discharges: null, dischargedW };
    if (this.phase === 'turning') {
      if (latest && latest.takenMs > this.endMs && latest.drawW >= 0) return { discharges: true, dischargedW };
      if (nowMs < this.endMs + this.patienceMs) return null;
      const isHeard = (latest?.takenMs ?? 0) > this.endMs + VERDICT_MS;
      return isHeard ? failed('does not end a discharge by itself') : { discharges: null, dischargedW };
    }
    if (latest && latest.drawW < askedW / 2) {
      this.phase = 'turning';
      this.dischargedW = -latest.drawW;
      this.endMs = nowMs + ENDING_MS;
      return this.command();
    }
    const isCharging = latest && latest.drawW > METER_NOISE_W && latest.takenMs > this.startMs + this.patienceMs;
    if (isCharging && nowMs < this.endMs) return failed('charged when it was told to discharge');
    return nowMs < this.endMs ? null : { discharges: null, dischargedW };
  }
}
