import { z } from 'zod';
import { nameSchema } from '../../chaincode/contract/core/name.js';
import { dischargeTermsSchema, tariffSchema } from '../../chaincode/rules/accounts.js';
import { rateSchema } from '../../chaincode/rules/rulebook.js';
import { BASIS_POINTS, MAX_POWER_W, priceSchema } from '../../chaincode/rules/units.js';
import { fileOptionsSchema } from '../datasets/dataset.js';
import { eicSchema, UNKNOWN_EIC } from '../market/cim/xml.js';
import { addressFields } from '../runtime/listen.js';
import { capacitySettingsSchema } from './capacity/settings.js';
import { PLAN_NAMES } from './planning/plans/names.js';

/** Longer than a minute would leave readings stale between two reports. */
const meterIntervalSchema = z.int().min(1).max(60);

const fileSchema = z.string().min(1).nullable().default(null);
const certificateFields = { certFile: z.string().min(1), keyFile: z.string().min(1) };
export const webhookUrlSchema = z.url({ protocol: /^https?$/ });
const optionalEicSchema = eicSchema.default(UNKNOWN_EIC);

const areaSchema = z.strictObject({
  /** For chargers and households together. */
  limitW: z.int().min(0).nullable().default(null),
  /** The most that they may feed into the grid together. */
  exportLimitW: z.int().min(0).nullable().default(null),
  loadFile: fileSchema,
  loadOptions: fileOptionsSchema.optional(),
  households: z.number().positive().default(1),
  forecastW: z.int().nullable().default(null),
});

export const httpsSchema = z.strictObject({
  ...addressFields(8443),
  ...certificateFields,
  /** What drivers' links begin with. Null takes the certificate's first name, and the port. */
  url: z
    .url({ protocol: /^https$/ })
    .nullable()
    .default(null),
});

export const gatewaySettingsSchema = z.strictObject({
  ocpp: z
    .strictObject({
      ...addressFields(9000),
      /** What chargers are told to dial, where a proxy stands in front. */
      publicUrl: z.url({ protocol: /^wss?$/ }).optional(),
      meterIntervalS: meterIntervalSchema.default(5),
      /** While no bid is near; null keeps `meterIntervalS`. */
      idleMeterIntervalS: meterIntervalSchema.nullable().default(null),
      callTimeoutMs: z.int().min(100).max(60_000).default(10_000),
      /** Null lets any tag charge. */
      allowedTags: z.array(z.string().min(1)).nullable().default(null),
      /** A second listener, for security profiles 2 and 3. */
      tls: z
        .strictObject({
          port: addressFields(9443).port,
          ...certificateFields,
          clientCaFile: z.string().min(1).nullable().default(null),
        })
        .nullable()
        .default(null),
      /** For chargers that have a back office. */
      upstream: z
        .strictObject({
          /** How long a charger is steered on while its back office is away. */
          graceS: z.int().min(0).max(300).default(30),
          /** Authorities that are trusted besides the public ones. */
          caFile: fileSchema,
          /** Shown to a back office that asks for a client certificate, as under security profile 3. */
          certificate: z.strictObject(certificateFields).nullable().default(null),
        })
        .prefault({}),
    })
    .prefault({}),
  http: z
    .strictObject({
      ...addressFields(8080),
      /** What drivers' links begin with, where a proxy stands in front. */
      publicUrl: z.url({ protocol: /^https?$/ }).optional(),
      /** A second listener, for drivers' phones and whoever else is not on this machine. */
      tls: httpsSchema.nullable().default(null),
    })
    .prefault({}),
  alarms: z.strictObject({ webhookUrl: webhookUrlSchema.nullable().default(null) }).prefault({}),
  bidding: z
    .strictObject({
      /** Raised to the rulebook's least rate where that is higher. */
      rateBpPerMin: rateSchema.default(2_000),
      /** The share of the pool's room that is offered. */
      offeredBp: z.int().min(0).max(BASIS_POINTS).default(9_500),
      riskPct: z.number().min(0.01).max(50).default(1),
      maxSizeW: z.int().min(0).max(MAX_POWER_W).default(MAX_POWER_W),
      upPriceCentsPerMWh: priceSchema.default(10_000),
      downPriceCentsPerMWh: priceSchema.default(2_000),
      /** Null takes what covers the energy, its losses and the wear. */
      dischargePriceCentsPerMWh: priceSchema.nullable().default(null),
      pricesFile: fileSchema,
      pricesOptions: fileOptionsSchema.optional(),
      /** With `cim`, bids travel as ENTSO-E documents. */
      format: z.enum(['json', 'cim']).default('json'),
      eics: z
        .strictObject({
          bsp: optionalEicSchema,
          tso: optionalEicSchema,
          area: optionalEicSchema,
          acquiringArea: eicSchema.optional(),
        })
        .prefault({}),
    })
    .prefault({}),
  /** With it, the gateway offers each day to stand ready for the next. */
  capacity: capacitySettingsSchema.optional(),
  planning: z
    .strictObject({
      plan: z.enum(PLAN_NAMES).default('flexible'),
      /** Of times in the files that have no offset. */
      zone: z.string().default('Europe/Amsterdam'),
      energyPricesFile: fileSchema,
      energyPricesOptions: fileOptionsSchema.optional(),
      areas: z.record(nameSchema, areaSchema).default({}),
      /** The chargers that are in none of those areas, taken together. */
      elsewhere: areaSchema.prefault({}),
    })
    .prefault({}),
  billing: z
    .strictObject({
      /** Null takes `planning.energyPricesFile`, and without one bills no energy. */
      energyCentsPerMWh: priceSchema.nullable().default(null),
      feeCentsPerHour: tariffSchema.shape.feeCentsPerHour.default(0),
      reward: tariffSchema.shape.reward.default({ type: 'share', shareBp: 5_000 }),
      discharge: z
        .strictObject({
          wearCentsPerMWh: dischargeTermsSchema.shape.wearCentsPerMWh.default(8_000),
          roundTripBp: dischargeTermsSchema.shape.roundTripBp.default(8_500),
          keptCentsPerMWh: dischargeTermsSchema.shape.keptCentsPerMWh.default(20_000),
        })
        .prefault({}),
    })
    .prefault({}),
  /** How long samples and ended transactions are kept. */
  keepDays: z.int().min(1).max(3_650).default(7),
  /** How long it is kept whose session a pseudonym was, which statements need. */
  keepDriverDays: z.int().min(32).max(36_500).default(730),
  /** The chargers dial "afrr edge" processes, and not the gateway itself. */
  remoteEdges: z.boolean().default(false),
  /** Limits a day for each charger, which may write each to flash. Releases go beyond it. */
  dailyWrites: z.int().min(10).default(1_000),
  /** How long the last setpoint is held when the TSO falls silent. */
  silenceHoldS: z.int().min(5).max(300).default(20),
});
export type GatewaySettings = z.output<typeof gatewaySettingsSchema>;
export type OcppSettings = GatewaySettings['ocpp'];
