import { z } from 'zod';
import { TYPE } from '../../iec104/asdu.js';
import { stationSchema, type Transport, transportSchema } from '../../iec104/settings.js';

const MAX_ADDRESS = 0xff_ff_ff;
const addressSchema = z.int().min(1).max(MAX_ADDRESS);

const scaleSchema = z.strictObject({
  /** What 1 on the wire stands for. */
  scaleW: z.number().min(1).max(1e9).default(1_000_000),
  /** −1 where the TSO counts the other way. */
  sign: z.literal([1, -1]).default(1),
});
export type Scale = z.output<typeof scaleSchema>;

const measuredSchema = scaleSchema.extend({
  address: addressSchema,
  type: z.literal([TYPE.measurement, TYPE.timedMeasurement]).default(TYPE.timedMeasurement),
});

/** Null leaves the point out. */
function measuredAt(address: number): z.ZodPrefault<z.ZodNullable<z.ZodType<z.output<typeof measuredSchema>>>> {
  return measuredSchema
    .extend({ address: addressSchema.default(address) })
    .nullable()
    .prefault({});
}

export const POWER_POINTS = ['echo', 'delta', 'pool', 'baseline', 'baselineAhead', 'roomUp', 'roomDown'] as const;
export type PowerPoint = (typeof POWER_POINTS)[number];

const pointsSchema = z
  .strictObject({
    setpoint: scaleSchema
      .extend({
        address: addressSchema.default(1_001),
        /** With the timed type, a setpoint without a time is refused. */
        type: z.literal([TYPE.setpoint, TYPE.timedSetpoint]).default(TYPE.setpoint),
        needsSelect: z.boolean().default(false),
      })
      .prefault({}),
    /** A setpoint of any value that the TSO writes regularly. With it, a healthy link alone is not being heard. */
    watchdog: z
      .strictObject({ address: addressSchema, timeoutS: z.int().min(1).max(900).default(30) })
      .nullable()
      .default(null),
    echo: measuredAt(2_001),
    delta: measuredAt(2_002),
    pool: measuredAt(2_003),
    baseline: measuredAt(2_004),
    baselineAhead: measuredAt(2_005),
    roomUp: measuredAt(2_006),
    roomDown: measuredAt(2_007),
    ready: z
      .strictObject({
        address: addressSchema.default(3_001),
        type: z.literal([TYPE.state, TYPE.timedState]).default(TYPE.timedState),
      })
      .nullable()
      .prefault({}),
  })
  .superRefine((points, context) => {
    const owners = new Map<number, string>();
    for (const [name, point] of Object.entries(points)) {
      if (point === null) continue;
      const owner = owners.get(point.address);
      if (owner) context.addIssue({ code: 'custom', path: [name, 'address'], message: `is also that of ${owner}` });
      owners.set(point.address, name);
    }
  });

/** The protocol itself lets whoever connects command the pool. */
function isGuarded({ host, dial, tls, allowedAddresses }: Transport): boolean {
  return dial.length > 0 || tls !== null || allowedAddresses !== null || /^(127(\.\d+){3}|::1|localhost)$/.test(host);
}

export const iec104SettingsSchema = z
  .strictObject({ ...transportSchema.shape, ...stationSchema.shape, points: pointsSchema.prefault({}) })
  .refine(isGuarded, { path: ['host'], error: 'needs "tls" or "allowedAddresses", unless it is loopback' });
export type Iec104Settings = z.output<typeof iec104SettingsSchema>;

export function toWire(powerW: number, { scaleW, sign }: Scale): number {
  return (sign * powerW) / scaleW + 0;
}

export function fromWire(value: number, { scaleW, sign }: Scale): number {
  return Math.round(sign * value * scaleW) + 0;
}
