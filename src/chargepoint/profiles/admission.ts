import { type Hardware, takesOnlyWatts } from '../hardware.js';
import type { Period, Profile, Version } from './profile.js';

export const MAX_PERIODS = 24;
const MAX_STACK_LEVEL = 8;

/** 2.0.1's reason codes. */
export type Refusal =
  | 'UnknownEvse'
  | 'UnsupportedParam'
  | 'UnsupportedRateUnit'
  | 'InvalidProfile'
  | 'InvalidSchedule'
  | 'InvalidStackLevel'
  | 'TxNotFound'
  | 'DuplicateProfile';

/** Where a profile is meant for: null for a connector that does not exist. */
export type Target = { readonly transactionId: string | null; readonly isDc: boolean } | null;

export function maxStackLevel({ stackLevelZeroOnly }: Hardware): number {
  return stackLevelZeroOnly ? 0 : MAX_STACK_LEVEL;
}

/** Why the charger cannot take this profile, whatever others it holds; null when it can. */
export function refusalOf(profile: Profile, target: Target, version: Version, hardware: Hardware): Refusal | null {
  const { purpose, connectorId, stackLevel, unit, periods } = profile;
  if (target === null) return 'UnknownEvse';
  if (purpose === 'TxProfile' && hardware.defaultProfileOnly) return 'UnsupportedParam';
  if (purpose === 'StationMax' ? connectorId !== 0 : purpose === 'TxProfile' && connectorId === 0)
    return 'InvalidProfile';
  if (!namesItsTransaction(profile, target.transactionId, version)) return 'TxNotFound';
  if (stackLevel < 0 || stackLevel > maxStackLevel(hardware)) return 'InvalidStackLevel';
  if (unit === 'A' && (target.isDc || takesOnlyWatts(hardware))) return 'UnsupportedRateUnit';
  if (hardware.dcRefusesNumberPhases && periods.some(({ numberPhases }) => numberPhases !== undefined))
    return 'InvalidSchedule';
  if (!periods.every((period) => fitsItsMode(period, profile, version, hardware))) return 'InvalidSchedule';
  return hasSoundStart(profile, version) && hasSoundPeriods(profile) ? null : 'InvalidSchedule';
}

/** Only a TxProfile names one. On 1.6 it need not. */
function namesItsTransaction({ purpose, transactionId }: Profile, runningId: string | null, version: Version): boolean {
  if (purpose !== 'TxProfile') return transactionId === undefined;
  return runningId !== null && (transactionId === runningId || (transactionId === undefined && version === '1.6'));
}

/** The schemas check none of this. */
function fitsItsMode(
  period: Period,
  { purpose }: Profile,
  version: Version,
  { isBidirectional = false }: Hardware,
): boolean {
  const { operationMode = 'ChargingOnly', limit, setpoint, dischargeLimit } = period;
  if (version !== '2.1')
    return period.operationMode === undefined && limit !== undefined && (limit >= 0 || isBidirectional);
  if (operationMode === 'ChargingOnly') return (limit ?? -1) >= 0 && (setpoint ?? dischargeLimit) === undefined;
  const isAllowed = operationMode === 'CentralSetpoint' && isBidirectional && purpose !== 'StationMax';
  return isAllowed && setpoint !== undefined && (limit ?? 0) >= 0 && (dischargeLimit ?? 0) <= 0;
}

function hasSoundStart({ purpose, kind, recurrency, startMs }: Profile, version: Version): boolean {
  if (kind === 'Recurring') return recurrency !== undefined && startMs !== undefined;
  if (version === '1.6') return true;
  return kind === 'Absolute' ? startMs !== undefined : startMs === undefined && purpose !== 'StationMax';
}

function hasSoundPeriods({ periods }: Profile): boolean {
  return (
    periods[0]?.startPeriod === 0 &&
    periods.length <= MAX_PERIODS &&
    periods.every(
      ({ startPeriod, numberPhases = 1 }, index) =>
        startPeriod > (periods[index - 1]?.startPeriod ?? -1) && numberPhases >= 1 && numberPhases <= 3,
    )
  );
}
