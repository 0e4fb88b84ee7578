import { drawAt, heldAtW, isStop, type Level } from '../../control/steps.js';
import { wantsEnergy } from '../discharge/battery.js';
import type { Session } from '../session.js';
import type { TrackRecord } from '../trials/track-record.js';
import { METER_NOISE_W, marginW } from './learn-steps.js';

/** Call it before the limit changes to `level`. A car that a limit held is watched until the meter shows it free. */
export function noteLift({ observed, commanded }: Session, record: TrackRecord, level: Level, nowMs: number): void {
  const { limit, lifted, isStalled } = commanded;
  const { steps, reading, freeW } = observed;
  if (isStop(limit?.level) !== isStop(level)) commanded.pausedMs = nowMs;
  if (isStop(level) || (level !== null && level <= (limit?.level ?? Number.POSITIVE_INFINITY))) {
    if (lifted && drawAt(steps, level) <= lifted.fromW + marginW(steps) && commanded.wake !== 'asleep')
      commanded.lifted = null;
    return;
  }
  if (limit === null || lifted !== null || !wantsEnergy(observed)) return;
  if (isStop(limit.level) || isStalled) {
    commanded.lifted = { fromW: 0, atMs: nowMs };
    return;
  }
  // Where limits end by themselves, a car that stays as it was has more likely begun to taper.
  if (record.limitsExpire === true) return;
  const fromW = reading === null || commanded.unseen?.isDown ? heldAtW(steps, limit.level) : reading.drawW;
  const wasHeld = Math.abs(fromW - heldAtW(steps, limit.level)) <= marginW(steps);
  if (wasHeld && Math.min(freeW, level === null ? freeW : heldAtW(steps, level)) > fromW + 2 * marginW(steps))
    commanded.lifted = { fromW, atMs: nowMs };
}

export function noteDraw({ observed, commanded }: Session, drawW: number, takenMs: number): void {
  const { lifted } = commanded;
  if (lifted === null || takenMs <= lifted.atMs) return;
  const apartW = lifted.fromW === 0 ? drawAt(observed.steps, observed.steps.floorLevel) / 2 : marginW(observed.steps);
  if (Math.abs(drawW - lifted.fromW) > Math.max(apartW, 3 * METER_NOISE_W)) commanded.lifted = null;
}
