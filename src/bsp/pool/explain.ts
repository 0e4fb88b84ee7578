import type { UnavailableReason } from '../../../chaincode/contract/2-logging/session-events.js';
import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { isDischarge } from '../control/steps.js';
import { usuallyChargingW } from '../planning/losses.js';
import { hasBeenFull, lackingReserveWh, owedWh } from './discharge/battery.js';
import type { Hindrance } from './discharge/hindrance.js';
import type { Observed, Session } from './session.js';
import { possibleWh, siteLimitW } from './site-caps.js';
import { statusOf } from './status.js';

const OUTSIDE_BECAUSE: Readonly<Partial<Record<UnavailableReason, string>>> = {
  'permission-withdrawn': 'the driver has withdrawn permission',
  'not-answering': 'the charger or the car does not answer',
  unfit: 'the charger is unfit for aFRR, or has had its share of limits for today',
  released: 'the operator has released the whole fleet',
  charged: 'it has its energy, is over 85 % full, or takes too little to throttle',
  'needs-full-power': 'waiting any longer would put the promised energy at risk',
};

const NO_DISCHARGE_BECAUSE: Readonly<Record<Hindrance, string | null>> = {
  'no-consent': null,
  'no-export': "The charger's owner has not allowed it to feed in as much as the car's least power.",
  'charger-cannot': 'The charger cannot discharge a car, or has that switched off.',
  'car-cannot': 'The car has not offered to discharge, or did not when it was asked.',
  'soc-unknown': 'The state of charge is unknown, and the consent does not cover that.',
  failed: 'The charger has failed to follow a discharge.',
  'at-lowest': 'The battery has nothing above its lowest charge.',
  'used-up': 'It has given all that is allowed in this session.',
  'no-time': 'There would be no time to charge it again.',
  untested: 'The gateway has yet to test discharging at this charger.',
};

export function explainHindrance({ expected: { hindrance } }: Session): string | null {
  return hindrance && NO_DISCHARGE_BECAUSE[hindrance];
}

export function explainStatus(session: Session, nowMs: number): string {
  const { exclusion, urgency, releaseMs, latestStartMs, isMovable } = session.expected;
  const { wish } = session.promised;
  const status = statusOf(session, nowMs);
  if (session.interruption)
    return session.isRelayed
      ? 'Its charge has stopped. The driver must start it again, since the gateway starts none for a back office.'
      : 'Its charge has stopped, and is being started again.';
  if (exclusion === 'unfit' && session.commanded.overruledUntilMs !== null)
    return "It follows its back office, whose own profile leaves no place for the gateway's limit. The gateway tries again within minutes.";
  const capW = siteLimitW(session.observed, nowMs);
  if (
    exclusion === 'charged' &&
    capW !== null &&
    session.expected.remainingWh > 0 &&
    session.observed.steps.fullW >= 0.85 * capW
  )
    return `A limit that others have set on the charger holds it at ${Math.round(capW / 100) / 10} kW.`;
  if (status === null) return 'It charges freely: its owner has given no permission.';
  if (exclusion === 'needs-full-power' && urgency === 'habit')
    return 'It charges at full power: from this hour, cars here often leave before the usual time.';
  if (exclusion === 'needs-full-power' && urgency === 'none')
    return `It charges at full power until its reserve is in; ${Math.round(lackingReserveWh(session.observed, wish))} Wh to go.`;
  if (exclusion === 'permission-withdrawn' && session.promised.isStanding)
    return 'It charges freely: its owner has withdrawn the standing permission.';
  if (exclusion === 'not-answering' && session.commanded.limit !== null)
    return 'The charger or the car does not answer. Its last limit stands until it ends, in time for the departure.';
  if (exclusion === 'restricted') return 'It follows its plan, and no setpoint: the DSO has restricted its area.';
  if (exclusion !== null) return `It charges freely: ${OUTSIDE_BECAUSE[exclusion] ?? exclusion}.`;
  if (!isMovable) return 'It has permission. The gateway is still finding its full power, or testing its charger.';
  if (isDischarge(session.commanded.limit?.level))
    return `It is discharging, ${status === 1 ? 'for a setpoint' : 'as its plan says'}, and will be charged again in time.`;
  if (session.expected.isTurned) return 'It rests after a discharge, and will be charged again in time.';
  if (session.expected.remainingWh === 0) return 'It has its energy, and stays in the pool since it may be discharged.';
  const role = {
    1: 'It was moved off its plan for a setpoint',
    2: 'A placed bid counts on it',
    3: 'It follows its plan, and no bid counts on it',
    4: '',
  }[status];
  const wait = `${role}. It could wait ${Math.round((releaseMs - nowMs) / MINUTE_MS)} minutes`;
  return releaseMs < latestStartMs - MINUTE_MS
    ? `${wait} for now: under a standing wish, the gateway allows for a car that leaves early.`
    : `${wait} and still be ready in time.`;
}

/** What the driver asks beyond what full power can give before the departure. */
export function shortfallWh({ promised: { wish }, observed }: Session, nowMs: number): number | null {
  if (wish === null || observed.peakW === 0) return null;
  if (hasBeenFull(observed))
    return Math.max(0, Math.round(owedWh(observed, wish) - possibleWh(observed, nowMs, wish.departureMs)));
  return Math.max(0, Math.round(wish.energyWh - observed.chargedWh - possibleWh(observed, nowMs, wish.departureMs)));
}

/** The session's losses so far, and the part of them that full power would not have had. Both are estimates. */
export function lossesOf(observed: Observed): { lossWh: number; slowLossWh: number } {
  const { chargedWh, deliveredWh, peakW, battery } = observed;
  const exportedWh = battery?.exportedWh ?? 0;
  const lossWh = deliveredWh - exportedWh - chargedWh;
  const putInWh = chargedWh - (exportedWh * usuallyChargingW(-peakW)) / Math.max(1, peakW);
  const atFullPowerWh = (putInWh * peakW) / Math.max(1, usuallyChargingW(peakW));
  const slowLossWh = putInWh <= 0 ? 0 : Math.max(0, Math.min(lossWh, deliveredWh - atFullPowerWh));
  return { lossWh: Math.round(lossWh), slowLossWh: Math.round(slowLossWh) };
}
