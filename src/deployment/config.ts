import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { nameSchema } from '../../chaincode/contract/core/name.js';
import { publicKeySchema } from '../../chaincode/contract/core/signature.js';
import { gatewaySettingsSchema, httpsSchema, webhookUrlSchema } from '../bsp/settings.js';
import { fabricChannelSchema, fabricPartySchema } from '../ledger/fabric/settings.js';
import { folderSettingsSchema } from '../market/folder/settings.js';
import { iec104SettingsSchema } from '../market/iec104/settings.js';
import { recorderSettingsSchema } from '../recorder/settings.js';
import { InputError, parseInput } from '../runtime/errors.js';
import { readJsonFile } from '../runtime/files.js';
import { addressFields } from '../runtime/listen.js';

export const CONFIG_FORMAT = 1;
const MAX_FILE_BYTES = 1024 * 1024;

const PARTY_ROLES = ['tso', 'bsp', 'dso', 'auditor', 'recorder'] as const;
export type PartyRole = (typeof PARTY_ROLES)[number];
export type KeyName = PartyRole | 'tso-seal' | 'witness' | 'community' | 'home';

export const LEDGER_KINDS = ['embedded', 'fabric'] as const;
export type LedgerKind = (typeof LEDGER_KINDS)[number];

/** Where everything lies in a folder made by `afrr init`. */
export const paths = {
  config: (dir: string): string => join(dir, 'config.json'),
  endpoints: (dir: string): string => join(dir, 'endpoints.json'),
  key: (dir: string, role: KeyName): string => join(dir, 'keys', `${role}.pem`),
  ledger: (dir: string): string => join(dir, 'ledger.db'),
  gatewayStore: (dir: string): string => join(dir, 'gateway.db'),
  edgeKey: (dir: string): string => join(dir, 'keys', 'edge.key'),
  edgeStore: (dir: string, edge: number): string => join(dir, `edge-${edge}.db`),
  verified: (dir: string): string => join(dir, 'verified.db'),
  recorderStore: (dir: string): string => join(dir, 'recorder.db'),
  tsoStore: (dir: string): string => join(dir, 'tso.db'),
} as const;

const brokerUrlSchema = z.url({ protocol: /^(mqtts?|wss?)$/ });

export const configSchema = z.strictObject({
  version: z.literal(CONFIG_FORMAT, { error: `this release reads only version ${CONFIG_FORMAT}` }),
  bsp: nameSchema,
  publicKeys: z.strictObject({ tso: publicKeySchema, tsoSeal: publicKeySchema, bsp: publicKeySchema }),
  ledger: z.discriminatedUnion('kind', [
    z.strictObject({ kind: z.literal('embedded') }),
    fabricChannelSchema.extend({
      kind: z.literal('fabric'),
      parties: z.partialRecord(z.enum(PARTY_ROLES), fabricPartySchema),
    }),
  ]),
  mqtt: z
    .strictObject({
      /** Null starts a broker inside the gateway, on `host` and `port`. */
      url: brokerUrlSchema.nullable().default(null),
      /** The authority of that broker's certificate, where the system does not know it. */
      caFile: z.string().min(1).nullable().default(null),
      ...addressFields(1883),
    })
    .prefault({}),
  tsoLink: z
    .strictObject({
      /** For the real-time signals; null leaves them on MQTT. */
      iec104: iec104SettingsSchema.nullable().default(null),
      /** For the market's documents; null leaves them on MQTT. */
      folder: folderSettingsSchema.nullable().default(null),
      /** For a TSO that is not on the ledger. */
      recorder: recorderSettingsSchema.nullable().default(null),
    })
    .prefault({}),
  gateway: gatewaySettingsSchema.prefault({}),
  community: z
    .strictObject({
      name: nameSchema,
      /** Where its clerk listens for members. */
      http: z.strictObject({ ...addressFields(8090), tls: httpsSchema.nullable().default(null) }).prefault({}),
      /** The gateway's name as a member, and the areas whose cars it trades for. */
      gateway: z
        .strictObject({ member: nameSchema, areas: z.array(nameSchema).min(1) })
        .nullable()
        .default(null),
    })
    .optional(),
});
export type Config = z.output<typeof configSchema>;

/** As the file has it. */
export function readConfig(dir: string): Config {
  const path = paths.config(dir);
  if (!existsSync(path)) throw new InputError(`${dir} holds no config.json; make one with "afrr init --dir ${dir}"`);
  return parseInput(configSchema, readJsonFile(path, MAX_FILE_BYTES), path);
}

export function loadConfig(dir: string): Config {
  const config = readConfig(dir);
  // Each process may have its own account at the broker, and a password is better kept out of the arguments.
  const { AFRR_MQTT_URL: url, AFRR_WEBHOOK_URL: webhookUrl } = process.env;
  if (url) config.mqtt.url = parseInput(brokerUrlSchema, url, 'AFRR_MQTT_URL');
  if (webhookUrl) config.gateway.alarms.webhookUrl = parseInput(webhookUrlSchema, webhookUrl, 'AFRR_WEBHOOK_URL');
  return config;
}
