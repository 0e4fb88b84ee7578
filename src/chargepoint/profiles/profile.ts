import { HOUR_MS } from '../../../chaincode/rules/units.js';

export const NEVER = Number.POSITIVE_INFINITY;
const RECURRENCE_MS = { Daily: 24 * HOUR_MS, Weekly: 7 * 24 * HOUR_MS };

/** `StationMax` is 1.6's ChargePointMaxProfile and 2.0.1's ChargingStationMaxProfile. */
export type Purpose = 'StationMax' | 'TxDefaultProfile' | 'TxProfile';
export type RateUnit = 'A' | 'W';
/** Whose rules apply, where the standards differ. */
export type Version = '1.6' | '2.0.1' | '2.1';

export interface Period {
  /** Seconds into the schedule. */
  readonly startPeriod: number;
  readonly limit?: number | undefined;
  readonly numberPhases?: number | undefined;
  /** From 2.1 on. */
  readonly operationMode?: string | undefined;
  readonly setpoint?: number | undefined;
  readonly dischargeLimit?: number | undefined;
}

/** What a period comes to, in its schedule's unit; negative to discharge. */
export function rateOf({ limit = NEVER, operationMode, setpoint = 0, dischargeLimit = -NEVER }: Period): number {
  return operationMode === 'CentralSetpoint' ? Math.min(limit, Math.max(setpoint, dischargeLimit)) : limit;
}

/** A charging profile with its schedule, in any version. */
export interface Profile {
  readonly id: number;
  /** 0 is the whole station. */
  readonly connectorId: number;
  readonly purpose: Purpose;
  readonly stackLevel: number;
  readonly kind: 'Absolute' | 'Relative' | 'Recurring';
  readonly recurrency?: keyof typeof RECURRENCE_MS | undefined;
  readonly transactionId?: string | undefined;
  readonly validFromMs?: number | undefined;
  readonly validToMs?: number | undefined;
  readonly startMs?: number | undefined;
  readonly durationS?: number | undefined;
  readonly unit: RateUnit;
  readonly periods: readonly Period[];
}

export interface Standing {
  /** Null while the profile sets no limit. */
  readonly period: Period | null;
  readonly untilMs: number;
}

/** What one profile says at `tMs`, in a transaction that started at `startedMs`. */
export function standingOf(profile: Profile, tMs: number, startedMs: number): Standing {
  const { kind, recurrency = 'Daily', validFromMs = 0, validToMs = NEVER, durationS = NEVER, periods } = profile;
  if (tMs >= validToMs) return { period: null, untilMs: NEVER };
  const firstMs = kind === 'Relative' ? startedMs : (profile.startMs ?? startedMs);
  if (tMs < validFromMs || tMs < firstMs) return { period: null, untilMs: Math.max(validFromMs, firstMs) };

  const cycleMs = kind === 'Recurring' ? RECURRENCE_MS[recurrency] : NEVER;
  const startMs = tMs - ((tMs - firstMs) % cycleMs);
  const [endMs, againMs] = [startMs + 1_000 * durationS, startMs + cycleMs];
  if (tMs >= endMs) return { period: null, untilMs: againMs };
  const index = periods.findLastIndex(({ startPeriod }) => startMs + 1_000 * startPeriod <= tMs);
  const nextPeriodMs = startMs + 1_000 * (periods[index + 1]?.startPeriod ?? NEVER);
  return { period: periods[index] ?? null, untilMs: Math.min(nextPeriodMs, endMs, againMs, validToMs) };
}
