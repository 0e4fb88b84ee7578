import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { isStop } from '../control/steps.js';
import type { Start, Stop } from '../edge.js';
import type { Charger, Connector } from './charger.js';
import type { Interruption, Session } from './session.js';
import { isOwed } from './trouble.js';

/** A paused car has started again, and a slow meter has shown it, by then. */
const DOUBT_MS = 150_000;
/** A car that was unplugged has been reported by then. */
const FIRST_RESTART_MS = 3_000;
const RESTART_AGAIN_MS = 20_000;
/** After that it may be another car, which nobody has authorised. */
const RESTARTING_MS = 15 * MINUTE_MS;
/** A stop this soon after a pause has ended may still be its doing. */
const AFTER_PAUSE_MS = MINUTE_MS;
/** So soon after a pause began, even a stop that looks like the driver's may be the charger's own. */
const WITH_PAUSE_MS = 15_000;

function mayBePaused({ commanded, observed, promised }: Session, charger: Charger, nowMs: number): boolean {
  const { limit, lifted, pausedMs, needsResend } = commanded;
  // A pause may have gone out after the session was last stored.
  const isUnheard =
    observed.reading === null && needsResend && promised.wish?.mayPause === true && !charger.lacksPauseProof;
  return isStop(limit?.level) || lifted?.fromW === 0 || nowMs - pausedMs < AFTER_PAUSE_MS || isUnheard;
}

/** What a stop means for the session. Unless it `mayGoOn`, the session is over. */
export function judgeStop(
  session: Session,
  { cause = 'ordered', isInferred = false }: Stop,
  { state, charger }: Connector,
  nowMs: number,
): Interruption & { readonly mayGoOn: boolean } {
  const { commanded, observed, interruption: before } = session;
  const wasPaused = before?.isByPause ?? mayBePaused(session, charger, nowMs);
  const isThere = state !== 'available';
  const isByPause = isThere && wasPaused && cause === 'unexplained' && !session.isRefused;
  const wasTaking = wasPaused || observed.steps.fullW > 0 || observed.rating !== 'rated';
  const isWithPause = isStop(commanded.limit?.level) && nowMs - commanded.pausedMs < WITH_PAUSE_MS;
  const isOurs = cause === 'local' ? isWithPause : cause === 'unexplained' && commanded.hasLimited;
  return {
    sinceMs: before?.sinceMs ?? nowMs,
    isByPause,
    isVacated: !isThere,
    isSuspect:
      isThere && wasTaking && (isOurs || isByPause || cause === 'reboot') && isOwed(session) && !session.isRefused,
    restartMs: before?.restartMs ?? nowMs + FIRST_RESTART_MS,
    mayGoOn: isByPause || isInferred || (isThere && cause === 'reboot'),
  };
}

/** Whether a new transaction is the same car's, for the same driver. */
export function isTakenUpBy({ isByPause, isVacated }: Interruption, { tag }: Start): boolean {
  return !isVacated && (isByPause ? tag !== 'other' : tag === 'same');
}

export type NextStep = { readonly type: 'wait' | 'end' } | { readonly type: 'restart'; readonly next: Interruption };

export function nextStepOf(interruption: Interruption, isOnline: boolean, nowMs: number): NextStep {
  const { sinceMs, isByPause, restartMs } = interruption;
  if (nowMs - sinceMs >= (isByPause ? RESTARTING_MS : DOUBT_MS)) return { type: 'end' };
  if (!isByPause || !isOnline || nowMs < restartMs) return { type: 'wait' };
  // Ever less often, since a charger that refuses may show each try to the driver.
  const waitMs = Math.max(RESTART_AGAIN_MS, (nowMs - sinceMs) / 2);
  return { type: 'restart', next: { ...interruption, restartMs: nowMs + waitMs } };
}
