import type { UnavailableReason } from '../../../chaincode/contract/sessions.js';
import { drawAt, PAUSE } from '../control/steps.js';
import { isForced, latestStartMs } from '../planning/departure-guard.js';
import { flexibleLevel } from '../planning/flexible.js';
import { type Charger, fitnessOf } from './charger.js';
import type { Session } from './session.js';

const MAX_SOC_PCT = 85;
/** Some cars give up after a few interruptions. */
const MAX_PAUSES = 2;

/** Brings a session's derived fields up to date. */
export function assess(session: Session, charger: Charger, nowMs: number, staleMs: number): void {
  const { wish, steps, reading } = session;
  if (wish === null || session.permitted === null) return;
  if (session.limit !== null && session.limit.untilMs <= nowMs) {
    session.limit = null;
    session.commandedMs = nowMs;
    session.unseen = { fromW: reading?.drawW ?? 0, toW: steps.fullW };
  }
  const { unseen, limit } = session;
  session.expectedW = unseen?.toW ?? reading?.drawW ?? 0;
  session.unseenW = unseen ? Math.abs(unseen.toW - unseen.fromW) : 0;
  session.departureMs = wish.departureMs;
  session.remainingWh = Math.max(0, wish.energyWh - session.deliveredWh);
  session.latestStartMs = latestStartMs(wish.departureMs, session.remainingWh, steps.fullW);

  const floorW = steps.floorLevel * steps.wattsPerLevel;
  const hasStarted = session.peakW > floorW / 2;
  const hasRoom = steps.fullW >= floorW + steps.wattsPerLevel / 2;
  session.isForced = hasStarted && isForced(session.latestStartMs - nowMs, session.isForced);
  const fitness = fitnessOf(charger, nowMs);
  const isSilent = nowMs - (reading?.receivedMs ?? session.commandedMs) > staleMs;
  const isAnswering = charger.protocol !== null && !isSilent && fitness !== 'ignores';
  session.exclusion = exclusionOf(session, isAnswering, hasStarted && !hasRoom);

  session.isReachable = charger.protocol !== null && nowMs >= session.quietUntilMs;
  // Power that is estimated from energy comes too late to close a loop on.
  session.isMovable = session.exclusion === null && hasRoom && reading?.source !== 'energy';
  // After a restart the limit is left alone until the meter has spoken.
  if (reading === null && session.isMovable) session.isReachable = false;
  session.isProven = fitness === 'follows';
  session.mayPause = wish.mayPause && session.pauses < MAX_PAUSES;
  session.planLevel = session.isMovable ? flexibleLevel(session, nowMs) : null;
  if (limit?.level === PAUSE && !wish.mayPause) session.isMovable = false;
  if (drawAt(steps, limit?.level ?? null) === drawAt(steps, session.planLevel)) session.isActivated = false;
}

function exclusionOf(session: Session, isAnswering: boolean, hasTaperedOff: boolean): UnavailableReason | null {
  if (!session.wish?.permission) return 'permission-withdrawn';
  if (!isAnswering) return 'not-answering';
  if (session.remainingWh === 0 || hasTaperedOff || (socPctOf(session) ?? 0) > MAX_SOC_PCT) return 'charged';
  return session.isForced ? 'needs-full-power' : null;
}

export function socPctOf({ reportedSocPct, wish, deliveredWh }: Session): number | null {
  if (reportedSocPct !== null || wish?.batteryWh === undefined || wish.startSocPct === undefined) return reportedSocPct;
  return Math.min(100, wish.startSocPct + (100 * deliveredWh) / wish.batteryWh);
}
