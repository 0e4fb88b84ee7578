import { drawAt, PAUSE } from '../control/steps.js';
import type { Command } from '../control/vehicle.js';
import type { Edge, Limit, LimitOutcome } from '../edge.js';
import type { Charger } from './charger.js';
import type { Session } from './session.js';
import { countWrite } from './track-record.js';

const RETRY_COMMAND_MS = 30_000;
const RELEASE_MS = 60_000;

/** Notes a command as under way, and hands it to the edge. */
export function sendCommand(
  { vehicle: session, level, untilMs, reason }: Command<Session>,
  charger: Charger,
  edge: Edge,
  nowMs: number,
): void {
  const { steps } = session;
  const before = session.limit?.level ?? null;
  if (level !== before) {
    session.unseen = { fromW: session.reading?.drawW ?? 0, toW: drawAt(steps, level) };
    session.commandedMs = nowMs;
    session.isResuming = before === PAUSE || (session.isResuming && level !== PAUSE);
  }
  if (reason === 'wake-up') session.wakeUps += 1;
  else if (level === PAUSE && before !== PAUSE) session.pauses += 1;
  if (reason !== 'renewal' && reason !== 'plan') session.isActivated = reason === 'setpoint';
  session.needsResend = false;
  session.needsWakeUp = false;
  session.isWaking = reason === 'wake-up';
  countWrite(charger.record, nowMs);

  const { wattsPerLevel, isDc } = steps;
  session.limit = level === null ? null : { level, wattsPerLevel, isDc, untilMs };
  if (session.limit) {
    edge.setLimit(session, session.limit);
    return;
  }
  // No higher than the car has drawn before, so that a limit which the site's owner set is not overruled.
  const fullLevel = Math.max(steps.floorLevel, Math.round(session.peakW / wattsPerLevel));
  edge.release(
    session,
    session.peakW > 0 ? { level: fullLevel, wattsPerLevel, isDc, untilMs: nowMs + RELEASE_MS } : null,
  );
}

/** Takes in a charger's answer to a command. Gives a problem that this shows, if any. */
export function takeOutcome(
  session: Session,
  charger: Charger,
  limit: Limit | null,
  outcome: LimitOutcome,
  nowMs: number,
): string | null {
  charger.answersCommands = outcome !== 'unanswered';
  if (outcome === 'accepted') {
    session.acceptedLimit = limit;
    return null;
  }
  session.quietUntilMs = nowMs + RETRY_COMMAND_MS;
  session.unseen = null;
  session.isWaking = false;
  if (outcome === 'unanswered') {
    // It may or may not be in force, so it is sent again.
    session.needsResend = true;
    return charger.protocol === null ? null : 'did not answer a limit';
  }
  // A newer command may be on its way; otherwise the last accepted limit still holds, unless it has run out.
  if (session.limit?.level === limit?.level && session.limit?.untilMs === limit?.untilMs)
    session.limit = (session.acceptedLimit?.untilMs ?? 0) > nowMs ? session.acceptedLimit : null;
  if (limit !== null) Object.assign(charger.record, { followsLimits: false, judgedMs: nowMs });
  return limit === null ? null : 'rejected a limit';
}
