import { heldAtW, isDischarge, PAUSE } from '../control/steps.js';
import type { Charger, Connector } from './charger.js';
import { owedWh } from './discharge/battery.js';
import { shortfallWh } from './explain.js';
import { marginW } from './readings/learn-steps.js';
import { LONGEST_START_MS } from './readings/ramp.js';
import type { Session } from './session.js';
import { capW, formerCapW, siteLimitW } from './site-caps.js';
import { VERDICT_MS } from './trials/track-record.js';

/** A car that was let go has shown it by then. */
const RETURN_MS = LONGEST_START_MS + 15_000;

/** A charger that goes on by itself after a reboot has done so by then. */
const GOING_ON_MS = 45_000;
const CUT_SHORT = 'The car is not charging: its charge ended before it had its energy. Start it again at the charger.';
const RUNAWAY =
  'The car goes on discharging, although the gateway has told it to stop. Stop the session at the charger.';

/** Whether the promise, or without one the car itself, still asks for energy. */
export function isOwed({ promised: { wish }, observed }: Session): boolean {
  return wish === null || !wish.permission || owedWh(observed, wish) > 0;
}

/** Why a car that is owed energy is not getting it where we may be the cause, as a sentence for driver and operator. */
export function troubleAt({ session, charger, id }: Connector, nowMs: number): string | null {
  if (session && charger.record.discharges === false && isStillDischarging(session, nowMs)) return RUNAWAY;
  if (session !== null)
    return isOwed(session) ? (troubleOf(session, charger, nowMs) ?? lateCapTrouble(session, nowMs)) : null;
  return (charger.record.cutShortUntilMs[id] ?? 0) > nowMs ? CUT_SHORT : null;
}

function isStillDischarging({ observed: { battery, reading }, commanded }: Session, nowMs: number): boolean {
  return (
    !!battery?.order &&
    (reading?.drawW ?? 0) < 0 &&
    !isDischarge(commanded.limit?.level) &&
    nowMs - commanded.atMs > VERDICT_MS
  );
}

function troubleOf(
  { interruption, commanded, observed, isRelayed }: Session,
  charger: Charger,
  nowMs: number,
): string | null {
  if (interruption?.isByPause && isRelayed) return CUT_SHORT;
  if (interruption?.isByPause)
    return 'The car is not charging: the charger ended the charge when the gateway paused it. If it does not start again within minutes, start it at the charger.';
  if (interruption) return interruption.isSuspect && nowMs - interruption.sinceMs > GOING_ON_MS ? CUT_SHORT : null;
  const { limit, lifted } = commanded;
  if (charger.protocol === null && limit?.level === PAUSE && charger.record.limitsExpire !== true)
    return 'The car is not charging: the charger went offline during a pause, and is not known to end one by itself. Restart the charger.';
  if (lifted === null || nowMs - lifted.atMs < RETURN_MS) return null;
  const { steps } = observed;
  const allowedW = Math.min(capW(observed, nowMs), formerCapW(observed, nowMs));
  // A limit that the charger will not give up shows as another's.
  const mayBeOurs = charger.record.limitsExpire !== true && Math.abs(allowedW - lifted.fromW) < steps.wattsPerLevel / 3;
  if (!mayBeOurs && allowedW < Math.max(lifted.fromW + marginW(steps), 0.9 * heldAtW(steps, steps.floorLevel)))
    return null;
  if (charger.protocol === null)
    return "The car may still be held back: the charger is offline, so the end of the gateway's limit cannot be seen. Look at the charger.";
  return lifted.fromW === 0
    ? 'The car is not charging since the gateway paused or slowed it. Unless it is full, unplug it and plug it in again.'
    : "The car is still held back, although the gateway's limit should have ended. Restart the charger.";
}

/** The time that we took cannot be given back under a limit that nobody had announced. */
function lateCapTrouble(session: Session, nowMs: number): string | null {
  const { commanded, observed, promised } = session;
  const limitW = commanded.hasLimited ? siteLimitW(observed, nowMs) : null;
  if (limitW === null || limitW >= observed.peakW || observed.steps.fullW < 0.85 * limitW) return null;
  return nowMs < (promised.wish?.departureMs ?? 0) && (shortfallWh(session, nowMs) ?? 0) > 0
    ? 'The car is held back by a limit that others set on the charger after the gateway had slowed it, and will not be ready in time. Raise that limit if you can.'
    : null;
}
