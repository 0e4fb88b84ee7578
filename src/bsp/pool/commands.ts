import { drawAt, type Level, PAUSE } from '../control/steps.js';
import type { Command, Wake } from '../control/vehicle.js';
import type { Edge, Limit, LimitOutcome } from '../edge.js';
import type { Charger } from './charger.js';
import type { Expected, Session } from './session.js';
import { countWrite } from './track-record.js';

const RETRY_COMMAND_MS = 30_000;
const RELEASE_MS = 60_000;

/** Notes a command as under way, and hands it to the edge. */
export function sendCommand(
  { vehicle: { session }, level, untilMs, reason }: Command<Expected>,
  charger: Charger,
  edge: Edge,
  nowMs: number,
): void {
  const { commanded } = session;
  const { steps, reading, peakW } = session.observed;
  const before = commanded.limit?.level ?? null;
  if (level !== before) {
    commanded.unseen = {
      fromW: reading?.drawW ?? 0,
      toW: drawAt(steps, level),
      isDown: level !== null && level < (before ?? Number.POSITIVE_INFINITY),
    };
    commanded.atMs = nowMs;
  }
  if (reason === 'wake-up') commanded.wakeUps += 1;
  else if (level === PAUSE && before !== PAUSE) commanded.pauses += 1;
  if (reason !== 'renewal' && reason !== 'plan') commanded.isActivated = reason === 'setpoint';
  commanded.needsResend = false;
  commanded.wake = reason === 'wake-up' ? 'waking' : wakeAfter(commanded.wake, before, level);
  countWrite(charger.record, nowMs);

  const { wattsPerLevel, isDc } = steps;
  commanded.limit = level === null ? null : { level, wattsPerLevel, isDc, untilMs };
  if (commanded.limit) {
    edge.setLimit(session, commanded.limit);
    return;
  }
  // No higher than the car has drawn before, so that a limit which the site's owner set is not overruled.
  const fullLevel = Math.max(steps.floorLevel, Math.round(peakW / wattsPerLevel));
  edge.release(session, peakW > 0 ? { level: fullLevel, wattsPerLevel, isDc, untilMs: nowMs + RELEASE_MS } : null);
}

function wakeAfter(wake: Wake, before: Level, level: Level): Wake {
  if (level === PAUSE) return 'awake';
  return before === PAUSE || wake !== 'awake' ? 'resuming' : 'awake';
}

/** The charger should have dropped the limit by now. It is released all the same, in case it has not. */
export function lapse({ commanded, observed }: Session, nowMs: number): void {
  if (commanded.limit?.level === PAUSE) commanded.wake = 'resuming';
  commanded.limit = null;
  commanded.needsResend = true;
  commanded.atMs = nowMs;
  commanded.unseen = { fromW: observed.reading?.drawW ?? 0, toW: observed.steps.fullW, isDown: false };
}

/** Takes in a charger's answer to a command. Gives a problem that this shows, if any. */
export function takeOutcome(
  { commanded }: Session,
  charger: Charger,
  limit: Limit | null,
  outcome: LimitOutcome,
  nowMs: number,
): string | null {
  charger.answersCommands = outcome !== 'unanswered';
  if (outcome === 'accepted') {
    commanded.acceptedLimit = limit;
    return null;
  }
  commanded.quietUntilMs = nowMs + RETRY_COMMAND_MS;
  commanded.unseen = null;
  if (commanded.wake === 'waking') commanded.wake = 'awake';
  if (outcome === 'unanswered') {
    // It may or may not be in force, so it is sent again.
    commanded.needsResend = true;
    return charger.protocol === null ? null : 'did not answer a limit';
  }
  // A newer command may be on its way; otherwise the last accepted limit still holds, unless it has run out.
  if (commanded.limit?.level === limit?.level && commanded.limit?.untilMs === limit?.untilMs)
    commanded.limit = (commanded.acceptedLimit?.untilMs ?? 0) > nowMs ? commanded.acceptedLimit : null;
  if (limit !== null) Object.assign(charger.record, { followsLimits: false, judgedMs: nowMs });
  return limit === null ? null : 'rejected a limit';
}
