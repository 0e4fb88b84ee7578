import { clamp } from '../../../../chaincode/rules/units.js';
import { AC_FLOOR_A, NOMINAL_VOLTAGE_V } from '../../control/steps.js';
import type { Limit } from '../../edge.js';
import type { Profile } from '../dialect.js';
import type { Station } from '../station.js';
import { ADOPTED, type Transaction } from '../transactions.js';
import type { ProfileForm } from './forms.js';

/** A profile starts this long ago, so that it is in force at once on a charger whose clock is slow. */
const BACKDATE_MS = 60_000;
/** A charger turns watts into amps by a voltage of its own choosing, and under 6 A it stops. This covers 240 V. */
const FLOOR_HEADROOM = 1.045;

/** A charger that overlooks a profile's end stays in its last period, so after a discharge that one charges. */
const REFILL_MS = 60_000;

/** One id for each connector, used again and again, so that our profiles replace each other and no one else's. */
export function profileIdOf({ relay }: Station, connectorId: number): number {
  return relay.profileIdBase + connectorId;
}

export function phasesOf({ wattsPerLevel }: Limit): number {
  return clamp(Math.round(wattsPerLevel / NOMINAL_VOLTAGE_V), 1, 3);
}

/** On our clock; null for one that was running when we first heard of it. */
export function beginningOf(
  { chargerClock }: Station,
  { startKey, startedMs, startStampMs }: Transaction,
): number | null {
  if (startKey.startsWith(ADOPTED)) return null;
  // Its start may have waited in the charger's queue.
  return Math.min(startedMs, (startStampMs ?? Number.POSITIVE_INFINITY) - chargerClock.offsetMs);
}

/** A limit in this form. It ends by its duration, and for chargers that overlook that, by `validTo`. */
export function profileOf(
  station: Station,
  transaction: Transaction,
  form: ProfileForm,
  { limit, mostW, mostPhases }: { limit: Limit; mostW: number; mostPhases: number | undefined },
): Profile {
  const { purpose, kind, unit, stackLevel } = form;
  const onItsClock = (tMs: number): string => new Date(tMs + station.chargerClock.trueErrorMs).toISOString();
  // A relative profile counts from the start of the transaction; where that is unknown, only `validTo` can end it.
  const startMs = kind === 'Relative' ? beginningOf(station, transaction) : station.deps.clock.nowMs() - BACKDATE_MS;
  const wattsPerLevel = limit.wattsPerLevel * Math.min(1, (mostPhases ?? 3) / phasesOf(limit));
  const periodAt = (level: number): object =>
    unit === 'A'
      ? { limit: level, numberPhases: mostPhases }
      : inWatts({ ...limit, level, wattsPerLevel }, mostW, unit === 'W', station.findings.dividesByThree);
  const secondsTo = (tMs: number): number => Math.max(1, Math.floor((tMs - (startMs ?? tMs)) / 1_000));
  const isDischarge = limit.level < 0;
  const endMs = limit.untilMs + (isDischarge ? REFILL_MS : 0);
  const periods = isDischarge
    ? dischargePeriods(limit, mostW, secondsTo(limit.untilMs), station.dischargesBy === 'setpoint', periodAt)
    : [{ startPeriod: 0, ...periodAt(limit.level) }];
  return {
    id: profileIdOf(station, transaction.connectorId),
    connectorId: transaction.connectorId,
    wireId: purpose === 'TxProfile' ? transaction.wireId : null,
    head: {
      stackLevel,
      chargingProfilePurpose: purpose,
      chargingProfileKind: kind,
      validTo: onItsClock(endMs),
    },
    schedule: {
      startSchedule: kind === 'Absolute' ? onItsClock(startMs ?? 0) : undefined,
      duration: startMs === null ? undefined : secondsTo(endMs),
      chargingRateUnit: unit === 'A' ? 'A' : 'W',
      chargingSchedulePeriod: periods,
    },
  };
}

function dischargePeriods(
  { level, wattsPerLevel, refillW = 0 }: Limit,
  mostW: number,
  endS: number,
  isBySetpoint: boolean,
  periodAt: (level: number) => object,
): object[] {
  const setpoint = level * wattsPerLevel;
  const first = isBySetpoint
    ? { operationMode: 'CentralSetpoint', setpoint, dischargeLimit: setpoint }
    : periodAt(level);
  const refill = periodAt(Math.floor(Math.min(refillW / wattsPerLevel + 0.4, mostW / wattsPerLevel)));
  return [
    { startPeriod: 0, ...first },
    { startPeriod: endS, ...(isBySetpoint && { operationMode: 'ChargingOnly' }), ...refill },
  ];
}

/** The standard assumes three phases where none are named. */
function inWatts(
  limit: Limit,
  mostW: number,
  namesPhases: boolean,
  dividesByThree = false,
): { limit: number; numberPhases?: number } {
  const { level, wattsPerLevel, isDc } = limit;
  if (isDc || level < 0) return { limit: level * wattsPerLevel };
  const phases = phasesOf(limit);
  const nominalW = level * phases * NOMINAL_VOLTAGE_V;
  const wantedW = Math.max(level * wattsPerLevel, nominalW * (level === AC_FLOOR_A ? FLOOR_HEADROOM : 1));
  const spreadOver = dividesByThree ? 3 : phases;
  return {
    limit: Math.floor((Math.min(wantedW, mostW) * spreadOver) / phases),
    numberPhases: namesPhases ? spreadOver : undefined,
  };
}
