import { existsSync } from 'node:fs';
import { z } from 'zod';
import { parseInput } from '../runtime/errors.js';
import { readJsonFile, writeJsonFile } from '../runtime/files.js';
import { localUrl } from '../runtime/listen.js';
import { type Config, paths } from './config.js';

const endpointsSchema = z.object({
  version: z.literal(1),
  ocppUrl: z.url(),
  ocppTlsUrl: z.url().nullable(),
  ocppHost: z.string(),
  httpUrl: z.url(),
  httpsUrl: z.url().nullable().default(null),
  brokerUrl: z.url().nullable(),
  iec104Url: z.url().nullable().optional(),
  hasEdges: z.boolean().optional(),
});

export interface Endpoints {
  readonly ocppUrl: string;
  readonly ocppTlsUrl: string | null;
  /** The address that the OCPP listeners are bound to. */
  readonly ocppHost: string;
  readonly httpUrl: string;
  readonly httpsUrl: string | null;
  /** Of the embedded broker, when the gateway runs one. */
  readonly brokerUrl: string | null;
  /** Where the TSO dials, when the gateway listens for IEC 104. */
  readonly iec104Url?: string | null;
  /** The chargers dial edges, so the OCPP addresses are only the configured ones. */
  readonly hasEdges?: boolean;
}

/** Notes where the gateway listens, which flags may have changed, so that the folder's other commands find it. */
export function writeEndpoints(dir: string, endpoints: Endpoints): void {
  writeJsonFile(paths.endpoints(dir), { version: 1, ...endpoints });
}

/** Where the gateway listened last, or else where it is set to. */
export function readEndpoints(dir: string, config: Config): Endpoints {
  const path = paths.endpoints(dir);
  return existsSync(path) ? parseInput(endpointsSchema, readJsonFile(path, 4_096), path) : configuredEndpoints(config);
}

export function configuredEndpoints({ gateway, mqtt }: Config): Endpoints {
  const ocppUrl = `${localUrl('ws', gateway.ocpp)}/ocpp`;
  const ocppTlsUrl = gateway.ocpp.tls && `${localUrl('wss', { ...gateway.ocpp, port: gateway.ocpp.tls.port })}/ocpp`;
  return {
    ocppUrl,
    ocppTlsUrl,
    ocppHost: gateway.ocpp.host,
    httpUrl: localUrl('http', gateway.http),
    httpsUrl: gateway.http.tls && localUrl('https', gateway.http.tls),
    brokerUrl: localUrl('mqtt', mqtt),
  };
}
