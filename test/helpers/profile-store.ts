const DAY_MS = 86_400_000;
const RECURRENCE_MS = { Daily: DAY_MS, Weekly: 7 * DAY_MS };
const STATION_PURPOSES = ['ChargePointMaxProfile', 'ChargingStationMaxProfile', 'ChargingStationExternalConstraints'];

/** A profile of either version in one flat shape. `wire` is the profile as it came. */
export function flatProfile(connectorId, wire) {
  const schedule = [wire.chargingSchedule].flat()[0];
  return {
    wire,
    connectorId,
    id: wire.chargingProfileId ?? wire.id,
    purpose: wire.chargingProfilePurpose,
    kind: wire.chargingProfileKind,
    stackLevel: wire.stackLevel,
    unit: schedule.chargingRateUnit,
    periods: schedule.chargingSchedulePeriod,
    startMs: schedule.startSchedule && Date.parse(schedule.startSchedule),
    durationMs: 1_000 * (schedule.duration ?? Infinity),
    fromMs: wire.validFrom ? Date.parse(wire.validFrom) : -Infinity,
    toMs: wire.validTo ? Date.parse(wire.validTo) : Infinity,
  };
}

/** When the schedule that covers `tMs` began. A relative one counts from the start of the transaction. */
function originMs({ kind, startMs, wire }, startedMs, tMs) {
  if (kind === 'Relative' || startMs === undefined) return startedMs;
  return kind === 'Recurring' ? tMs - ((tMs - startMs) % RECURRENCE_MS[wire.recurrencyKind]) : startMs;
}

export const endMs = (profile, startedMs, tMs) =>
  Math.min(profile.toMs, originMs(profile, startedMs, tMs) + profile.durationMs);

/** Charging profiles, kept and applied as OCPP 1.6 (3.13, 5.16) and 2.0.1 (K01, K08) lay down. */
export class ProfileStore {
  all = [];

  /** `volts` is what watts are divided by; `wattPhases` overrides a period's phases in that division. */
  constructor({ isNewer, ratedA, volts, wattPhases, keepsLimits }) {
    Object.assign(this, { isNewer, ratedA, volts, wattPhases, keepsLimits });
  }

  /** One of the same purpose and stack level is replaced on 1.6, whatever its id, and refused on 2.0.1. */
  put(profile) {
    const clashes = ({ purpose, stackLevel, connectorId }) =>
      purpose === profile.purpose &&
      stackLevel === profile.stackLevel &&
      (connectorId === profile.connectorId || connectorId === 0 || profile.connectorId === 0);
    const others = this.all.filter(({ id }) => id !== profile.id);
    if (this.isNewer && others.some(clashes)) return false;
    this.all = [...others.filter((other) => !clashes(other)), profile];
    return true;
  }

  matching(criteria) {
    return this.all.filter((profile) =>
      Object.entries(criteria).every(([key, value]) => value === undefined || [value].flat().includes(profile[key])),
    );
  }

  clear(criteria) {
    const gone = this.matching(criteria);
    this.all = this.all.filter((profile) => !gone.includes(profile));
    return gone.length > 0;
  }

  /** A TxProfile outranks every default one, and only the station's own maximum caps both. */
  limitAt(connectorId, startedMs, tMs, profiles = this.all) {
    const topOf = (purposes, on) =>
      profiles
        .filter((profile) => purposes.includes(profile.purpose) && profile.connectorId === on)
        .toSorted((a, b) => b.stackLevel - a.stackLevel)
        .map((profile) => this.periodAt(profile, startedMs, tMs))
        .find(Boolean);
    const own =
      connectorId > 0 &&
      (topOf(['TxProfile'], connectorId) ?? topOf(['TxDefaultProfile'], connectorId) ?? topOf(['TxDefaultProfile'], 0));
    const limits = [own, topOf(STATION_PURPOSES, 0), { amps: this.ratedA, phases: 3 }].filter(Boolean);
    return limits.toSorted((a, b) => a.amps - b.amps)[0];
  }

  periodAt(profile, startedMs, tMs) {
    const isOver = tMs >= endMs(profile, startedMs, tMs) && !this.keepsLimits;
    const sinceS = (tMs - originMs(profile, startedMs, tMs)) / 1_000;
    const period = profile.periods.findLast(({ startPeriod }) => startPeriod <= sinceS);
    if (isOver || tMs < profile.fromMs || !period) return undefined;
    const phases = period.numberPhases ?? 3;
    return { phases, amps: profile.unit === 'A' ? period.limit : period.limit / this.wattsPerAmp(phases) };
  }

  wattsPerAmp = (phases) => this.volts * (this.wattPhases ?? phases);

  /** The periods of a composite schedule. */
  composite(connectorId, startedMs, fromMs, durationS, unit) {
    const edgesMs = this.all.flatMap((profile) =>
      [fromMs, fromMs + DAY_MS].flatMap((tMs) => [
        profile.fromMs,
        endMs(profile, startedMs, tMs),
        ...profile.periods.map(({ startPeriod }) => originMs(profile, startedMs, tMs) + 1_000 * startPeriod),
      ]),
    );
    const edgesS = edgesMs.map((tMs) => Math.ceil((tMs - fromMs) / 1_000)).filter((s) => s > 0 && s < durationS);
    return [0, ...edgesS.toSorted((a, b) => a - b)]
      .map((startPeriod) => {
        const { amps, phases } = this.limitAt(connectorId, startedMs, fromMs + 1_000 * startPeriod);
        const limit = unit === 'A' ? amps : amps * this.wattsPerAmp(phases);
        return { startPeriod, limit: Math.round(10 * limit) / 10, numberPhases: phases };
      })
      .filter(
        ({ limit, numberPhases }, i, all) => limit !== all[i - 1]?.limit || numberPhases !== all[i - 1].numberPhases,
      );
  }
}
