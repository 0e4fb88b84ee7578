import { NEVER, type Profile, rateOf, standingOf, type Version } from './profile.js';
import type { Supply } from './supply.js';

/** One connector, as far as its profiles depend on it. */
export interface Situation {
  readonly version: Version;
  readonly connectorId: number;
  /** Of the transaction; without one, as if it started now. */
  readonly startedMs: number;
  readonly supply: Supply;
  /** How many connectors divide the station's maximum between them. */
  readonly sharers: number;
}

export interface Limit {
  /** Infinite where no profile applies. */
  readonly amps: number;
  readonly numberPhases: number | undefined;
  /** The one that sets it. */
  readonly profile: Profile | null;
  /** Nothing changes before then. */
  readonly untilMs: number;
}

const NO_LIMIT: Limit = { amps: NEVER, numberPhases: undefined, profile: null, untilMs: NEVER };

/** Above zero when `one` prevails over `other`. On 1.6 a connector's own default overrules the station's at any level. */
function precedence(one: Profile, other: Profile, version: Version): number {
  return (
    Number(one.purpose === 'TxProfile') - Number(other.purpose === 'TxProfile') ||
    (version === '1.6' ? one.connectorId - other.connectorId : 0) ||
    one.stackLevel - other.stackLevel
  );
}

/** The lower of the station's maximum and the transaction's limit, each from the prevailing profile that has a period. */
export function limitAt(profiles: readonly Profile[], situation: Situation, tMs: number): Limit {
  const { version, connectorId, startedMs, supply, sharers } = situation;
  const prevailing = { station: NO_LIMIT, transaction: NO_LIMIT };
  let untilMs = NEVER;
  for (const profile of profiles) {
    if (profile.connectorId !== 0 && profile.connectorId !== connectorId) continue;
    const standing = standingOf(profile, tMs, startedMs);
    untilMs = Math.min(untilMs, standing.untilMs);
    const scope = profile.purpose === 'StationMax' ? 'station' : 'transaction';
    const rival = prevailing[scope].profile;
    if (standing.period === null || (rival !== null && precedence(profile, rival, version) <= 0)) continue;
    const [rate, { numberPhases }] = [rateOf(standing.period), standing.period];
    const wattsPerAmp = rate < 0 ? supply.dischargeWPerA : supply.phasesFor(numberPhases) * supply.voltageV;
    const amps = profile.unit === 'A' ? rate : rate / wattsPerAmp;
    prevailing[scope] = { amps: scope === 'station' ? amps / sharers : amps, numberPhases, profile, untilMs };
  }
  const { station, transaction } = prevailing;
  return { ...(station.amps < transaction.amps ? station : transaction), untilMs };
}

/** What `valueAt` gives at `fromMs`, and at each later time before `untilMs` at which it may change. */
export function stepsOf<Value extends { readonly untilMs: number }>(
  fromMs: number,
  untilMs: number,
  valueAt: (tMs: number) => Value,
): (Value & { readonly fromMs: number })[] {
  const steps = [];
  let tMs = fromMs;
  do {
    const value = valueAt(tMs);
    steps.push({ ...value, fromMs: tMs });
    tMs = value.untilMs;
  } while (tMs < untilMs);
  return steps;
}
