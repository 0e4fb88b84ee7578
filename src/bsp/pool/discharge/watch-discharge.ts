import { isDischarge, type Level, PAUSE } from '../../control/steps.js';
import type { PowerReading } from '../../edge.js';
import type { Charger } from '../charger.js';
import { METER_NOISE_W } from '../readings/learn-steps.js';
import { LONGEST_START_MS } from '../readings/ramp.js';
import type { Session } from '../session.js';
import { VERDICT_MS } from '../trials/track-record.js';
import { batteryOf } from './battery.js';
import { isStoppedByUs } from './dischargeable.js';

const FOLLOWED_SHARE = 0.1;

/** Call it before the limit changes to `level`. A test's brief discharge counts as no turn. */
export function noteOrder(session: Session, level: Level, untilMs: number, isTest: boolean, nowMs: number): void {
  const { observed, commanded } = session;
  const wasDischarging = isDischarge(commanded.limit?.level);
  if (level === null || level >= PAUSE) {
    if (observed.battery && (wasDischarging || level !== PAUSE))
      observed.battery.stoppedMs = level === PAUSE ? nowMs : null;
    return;
  }
  const battery = batteryOf(observed, nowMs);
  if (!wasDischarging && !isStoppedByUs(session) && !isTest) battery.turns += 1;
  if (battery.order === null) battery.countedMs = nowMs;
  battery.order = { powerW: -level * observed.steps.wattsPerLevel, untilMs };
}

/** Whether the reading belongs to a discharge, ours or another's, and so teaches nothing about charging. */
export function isOfDischarge({ observed, commanded }: Session, { drawW, takenMs }: PowerReading): boolean {
  if (drawW < 0 || isDischarge(commanded.limit?.level)) return true;
  if (observed.battery && !commanded.needsResend && takenMs - commanded.atMs > VERDICT_MS)
    observed.battery.order = null;
  return false;
}

/** Holds such a reading against what was commanded. Gives a problem that this shows, if any. */
export function watchDischarge(
  { observed: { battery }, commanded }: Session,
  { record, trial }: Charger,
  { drawW, takenMs }: PowerReading,
  beforeW: number,
): string | null {
  if (!battery?.order) return 'reports power that flows back to the grid; it is not steered meanwhile';
  const { limit, unseen } = commanded;
  const askedW = limit && isDischarge(limit.level) ? limit.level * limit.wattsPerLevel : 0;
  const marginW = Math.max(-FOLLOWED_SHARE * askedW, 2 * METER_NOISE_W);
  const sinceMs = takenMs - commanded.atMs;
  if (askedW < 0 && sinceMs > 0 && Math.abs(drawW - askedW) <= marginW) {
    commanded.unseen = null;
    return null;
  }
  const givesTooLittle = drawW > askedW + marginW;
  const isOnItsWay =
    givesTooLittle && unseen !== null && (sinceMs < LONGEST_START_MS || drawW < beforeW - METER_NOISE_W);
  if (isOnItsWay || sinceMs < VERDICT_MS) return null;
  commanded.unseen = null;
  // One that may not have arrived is sent again first, and a trial gives its own verdict.
  if (commanded.needsResend || trial?.session.commanded === commanded || record.discharges === false) return null;
  if (givesTooLittle && drawW <= METER_NOISE_W) {
    // A car may give less than it offered, or stop at a lowest charge of its own.
    battery.mostW = Math.max(0, -drawW);
    return null;
  }
  record.discharges = false;
  commanded.needsResend = true;
  if (givesTooLittle) return 'charged when it was told to discharge; it is not discharged again';
  return askedW < 0
    ? 'discharged more than it was told to; it is not discharged again'
    : 'went on discharging after it was told to stop; it is not discharged again';
}
