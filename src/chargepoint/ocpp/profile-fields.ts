import { z } from 'zod';
import type { Profile, Purpose } from '../profiles/profile.js';
import { iso } from './protocol.js';

// The parts of a charging profile that all versions spell alike.

const timeSchema = z.iso.datetime({ offset: true }).optional();
export const rateUnitSchema = z.enum(['A', 'W']);

export const headSchema = z.object({
  stackLevel: z.int(),
  chargingProfileKind: z.enum(['Absolute', 'Relative', 'Recurring']),
  recurrencyKind: z.enum(['Daily', 'Weekly']).optional(),
  validFrom: timeSchema,
  validTo: timeSchema,
});

export const scheduleSchema = z.object({
  startSchedule: timeSchema,
  duration: z.int().optional(),
  chargingRateUnit: rateUnitSchema,
  chargingSchedulePeriod: z.array(
    z.object({
      startPeriod: z.int(),
      limit: z.number().optional(),
      numberPhases: z.int().optional(),
      operationMode: z.string().optional(),
      setpoint: z.number().optional(),
      dischargeLimit: z.number().optional(),
    }),
  ),
});

const msOf = (time: string | undefined): number | undefined => (time === undefined ? undefined : Date.parse(time));
const timeOf = (atMs: number | undefined): string | undefined => (atMs === undefined ? undefined : iso(atMs));

export function profileFrom(
  own: Pick<Profile, 'id' | 'connectorId' | 'purpose' | 'transactionId'>,
  head: z.output<typeof headSchema>,
  schedule: z.output<typeof scheduleSchema>,
): Profile {
  return {
    id: own.id,
    connectorId: own.connectorId,
    purpose: own.purpose,
    transactionId: own.transactionId,
    stackLevel: head.stackLevel,
    kind: head.chargingProfileKind,
    recurrency: head.recurrencyKind,
    validFromMs: msOf(head.validFrom),
    validToMs: msOf(head.validTo),
    startMs: msOf(schedule.startSchedule),
    durationS: schedule.duration,
    unit: schedule.chargingRateUnit,
    periods: schedule.chargingSchedulePeriod,
  };
}

export function headOf({ stackLevel, kind, recurrency, validFromMs, validToMs }: Profile): object {
  const [validFrom, validTo] = [timeOf(validFromMs), timeOf(validToMs)];
  return { stackLevel, chargingProfileKind: kind, recurrencyKind: recurrency, validFrom, validTo };
}

export function scheduleOf(schedule: Pick<Profile, 'startMs' | 'durationS' | 'unit' | 'periods'>): object {
  const { startMs, durationS: duration, unit: chargingRateUnit, periods: chargingSchedulePeriod } = schedule;
  return { startSchedule: timeOf(startMs), duration, chargingRateUnit, chargingSchedulePeriod };
}

/** Each version has its own name for the station's maximum. */
export function purposeSchema(stationMax: string): z.ZodType<Purpose, string> {
  return z
    .enum([stationMax, 'TxDefaultProfile', 'TxProfile'])
    .transform((name) => (name === 'TxDefaultProfile' || name === 'TxProfile' ? name : 'StationMax'));
}
