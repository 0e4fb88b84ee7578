import { clamp } from '../../../chaincode/rules/units.js';
import { drawAt } from '../control/steps.js';
import type { Metered, PowerReading } from '../edge.js';
import type { Charger } from './charger.js';
import { creditEnergy } from './energy-meter.js';
import { learnFullPower, learnPhasesFromLimit, learnWattsPerAmp, marginW } from './learn-steps.js';
import type { Session } from './session.js';
import { ignoresLimits, MAX_METER_INTERVAL_MS, VERDICT_MS } from './track-record.js';

/** A command that has not shown after this long is no longer counted on, and its share goes to others. */
const LEAST_PATIENCE_MS = 12_000;
const METER_NOISE_W = 150;
/** More wake-ups put some cars off charging altogether. */
const MAX_WAKE_UPS = 2;

/** Takes in what a connector's meter said. Gives a problem that this shows, if any. */
export function observe(session: Session, charger: Charger, metered: Metered, nowMs: number): string | null {
  const { record, traits } = charger;
  const { observed, commanded } = session;
  record.meterErrorPct = creditEnergy(observed, metered, nowMs) ?? record.meterErrorPct;
  observed.socPct = metered.socPct ?? observed.socPct;
  const { power } = metered;
  if (power === undefined) return null;
  const gapMs = power.takenMs - (observed.reading?.takenMs ?? 0);
  observed.reading = power;
  observed.peakW = Math.max(observed.peakW, power.drawW);
  learnWattsPerAmp(observed, traits, power, metered.currentA);

  const sinceCommandMs = power.takenMs - commanded.atMs;
  const { unseen } = commanded;
  if (unseen !== null) {
    const stepW = Math.abs(unseen.toW - unseen.fromW);
    const isSeen = sinceCommandMs > 0 && Math.abs(power.drawW - unseen.toW) <= Math.max(stepW / 3, METER_NOISE_W);
    if (isSeen && stepW > 2 * METER_NOISE_W && gapMs <= MAX_METER_INTERVAL_MS && sinceCommandMs <= 2 * VERDICT_MS) {
      record.reactionMs = Math.round(0.75 * (record.reactionMs ?? sinceCommandMs) + 0.25 * sinceCommandMs);
    }
    if (!isSeen && sinceCommandMs < clamp(record.reactionMs ?? 0, LEAST_PATIENCE_MS, VERDICT_MS)) return null;
    commanded.unseen = null;
  }
  if (commanded.wake === 'resuming' || commanded.wake === 'asleep')
    return watchResume(session, charger, power, sinceCommandMs);
  learnFullPower(observed, commanded.limit, power.drawW, unseen !== null);
  return judge(session, charger, power, sinceCommandMs, nowMs);
}

function watchResume(
  { observed: { steps }, commanded }: Session,
  { record }: Charger,
  { drawW, takenMs }: PowerReading,
  sinceCommandMs: number,
): string | null {
  const { limit } = commanded;
  if (drawW > drawAt(steps, steps.floorLevel) / 2) {
    commanded.wake = 'awake';
    // Some chargers overlook the first limit after a pause, so it is sent once more before they are judged.
    if (limit && drawW > drawAt(steps, limit.level) + marginW(steps)) {
      commanded.needsResend = true;
      commanded.atMs = takenMs;
    }
    return null;
  }
  if (sinceCommandMs < VERDICT_MS || commanded.wake === 'asleep') return null;
  record.sleptThroughPause = true;
  commanded.wake = commanded.wakeUps < MAX_WAKE_UPS ? 'asleep' : 'awake';
  return commanded.wake === 'asleep'
    ? 'has a car that did not resume after a pause'
    : 'has a car that cannot be woken; tell its driver';
}

function judge(
  { observed, commanded: { limit } }: Session,
  { record }: Charger,
  { drawW }: PowerReading,
  sinceCommandMs: number,
  nowMs: number,
): string | null {
  const { steps } = observed;
  if (limit === null || ignoresLimits(record, nowMs)) return null;
  const limitW = limit.level * steps.wattsPerLevel;
  if (drawW > limitW + marginW(steps)) {
    if (learnPhasesFromLimit(observed, limit.level, drawW) || sinceCommandMs < VERDICT_MS) return null;
    Object.assign(record, { followsLimits: false, judgedMs: nowMs });
    return 'accepted a limit and did not follow it';
  }
  if (drawW > limitW - marginW(steps) && observed.peakW > limitW + 2 * marginW(steps)) record.followsLimits = true;
  return null;
}
