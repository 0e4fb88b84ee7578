import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Metered, PowerReading } from '../edge.js';
import type { Fitness } from './charger.js';
import { NOMINAL_VOLTAGE_V, type Session } from './session.js';

/** A command that has not shown after this long is no longer counted on, and its share goes to others. */
const REACTION_MS = 12_000;
/** A charger that is still over its limit after this long ignores it. */
const VERDICT_MS = 30_000;
const METER_NOISE_W = 150;
const MOST_ON_ONE_PHASE_W = 7_800;
const LEAST_TELLING_CURRENT_A = 5;
/** Power is not added up to energy across a longer silence. */
const MAX_GAP_MS = 120_000;

/** Takes in what a connector's meter said. Returns what that shows of the charger, if anything. */
export function observe(session: Session, metered: Metered, nowMs: number): Fitness | null {
  creditEnergy(session, metered, nowMs);
  session.reportedSocPct = metered.socPct ?? session.reportedSocPct;
  const { power } = metered;
  if (power === undefined) return null;
  session.reading = power;
  session.peakW = Math.max(session.peakW, power.drawW);
  learnWattsPerAmp(session, power, metered.currentA);

  const sinceCommandMs = power.takenMs - session.commandedMs;
  const { unseen, limit } = session;
  const isSeen =
    unseen !== null &&
    sinceCommandMs > 0 &&
    Math.abs(power.drawW - unseen.toW) <= Math.max(Math.abs(unseen.toW - unseen.fromW) / 3, METER_NOISE_W);
  if (isSeen || sinceCommandMs >= REACTION_MS) session.unseen = null;
  if (session.unseen !== null) return null;
  learnFullPower(session, power.drawW);

  if (limit === null) return null;
  const limitW = limit.level * session.steps.wattsPerLevel;
  if (power.drawW > limitW + marginW(session)) return sinceCommandMs >= VERDICT_MS ? 'ignores' : null;
  const isHeldDown = power.drawW > limitW - marginW(session) && session.peakW > limitW + 2 * marginW(session);
  return isHeldDown ? 'follows' : null;
}

function marginW({ steps }: Session): number {
  return Math.max(0.75 * steps.wattsPerLevel, METER_NOISE_W) + 0.02 * steps.fullW;
}

/** When in doubt it credits too little, which errs on the driver's side. */
function creditEnergy(session: Session, { registerWh, power }: Metered, nowMs: number): void {
  const { register, reading } = session;
  if (registerWh !== undefined) {
    const riseWh = registerWh - (register?.energyWh ?? registerWh);
    const mostWh = (2 * Math.max(session.peakW, power?.drawW ?? 0) * (nowMs - (register?.atMs ?? nowMs))) / HOUR_MS;
    // A register may step by 100 Wh. After a drop or an impossible rise it is another counter, and starts anew.
    if (riseWh > 0 && riseWh <= mostWh + 100) session.deliveredWh += riseWh;
    session.register = { energyWh: registerWh, atMs: nowMs };
  } else if (register === null && power && reading && power.takenMs - reading.takenMs <= MAX_GAP_MS) {
    session.deliveredWh +=
      (Math.min(power.drawW, reading.drawW) * Math.max(0, power.takenMs - reading.takenMs)) / HOUR_MS;
  }
}

function learnWattsPerAmp(session: Session, { drawW, source }: PowerReading, currentA: number | undefined): void {
  const { steps } = session;
  let wattsPerLevel = steps.wattsPerLevel;
  if (currentA !== undefined && currentA >= LEAST_TELLING_CURRENT_A && source !== 'energy')
    wattsPerLevel = drawW / currentA;
  else if (drawW > MOST_ON_ONE_PHASE_W && wattsPerLevel < 2.5 * NOMINAL_VOLTAGE_V)
    wattsPerLevel = 3 * NOMINAL_VOLTAGE_V;
  const isPlausible = wattsPerLevel > 0.4 * NOMINAL_VOLTAGE_V && wattsPerLevel < 3.5 * NOMINAL_VOLTAGE_V;
  // Noise must not move the steps.
  if (isPlausible && Math.abs(wattsPerLevel / steps.wattsPerLevel - 1) > 0.03) {
    session.steps = { ...steps, wattsPerLevel: Math.round(wattsPerLevel) };
  }
}

/** Full power shows only while no limit binds; under a limit the earlier belief stands. */
function learnFullPower(session: Session, drawW: number): void {
  const { steps, limit } = session;
  let { fullW } = steps;
  if (limit === null || drawW < limit.level * steps.wattsPerLevel - marginW(session)) fullW = drawW;
  // It takes more than it seemed to want, so it was only slow.
  else if (drawW > fullW + marginW(session)) fullW = session.peakW;
  if (Math.abs(fullW - steps.fullW) > 0.02 * steps.fullW) session.steps = { ...steps, fullW };
}
