import { z } from 'zod';

export const PROTOCOLS = ['ocpp2.1', 'ocpp2.0.1', 'ocpp1.6'] as const;
export type ProtocolName = (typeof PROTOCOLS)[number];

export const SETUP_STEPS = [
  'make',
  'status',
  'read',
  'v2x',
  'measurands',
  'interval',
  'ping',
  'schedule',
  'profiles',
] as const;
export type SetupStep = (typeof SETUP_STEPS)[number];

const levelSchema = z.int().min(1).max(1_000);

/** How a charger departs from what we would otherwise assume. Each is described in docs/chargers.md. */
export const quirksSchema = z
  .strictObject({
    protocol: z.enum(PROTOCOLS),
    pings: z.boolean(),
    skipSetup: z.array(z.enum(SETUP_STEPS)),
    basicMeasurands: z.boolean(),
    minMeterIntervalS: z.int().min(1).max(3_600),
    meterTrigger: z.boolean(),
    rateUnit: z.enum(['A', 'W']),
    purpose: z.enum(['TxProfile', 'TxDefaultProfile']),
    kind: z.enum(['Absolute', 'Relative']),
    stackLevel: z.int().min(0).max(1_000),
    dc: z.boolean(),
    floor: levelSchema,
    levels: z.array(levelSchema).min(1).max(100),
    pause: z.boolean(),
    negativeLimit: z.boolean(),
  })
  .partial();
export type Quirks = z.output<typeof quirksSchema>;
