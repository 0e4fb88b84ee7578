import { resolve } from 'node:path';
import type { Config } from './config.js';

export type FileKind = 'file' | 'profile';

/** A copy of the configuration in which `replace` has had its say on every file and folder that it names. */
export function mapNamedFiles(original: Config, replace: (path: string, kind: FileKind) => string): Config {
  const config = structuredClone(original);
  const map = <Key extends string>(holder: Record<Key, string | null> | null | undefined, ...keys: Key[]): void => {
    for (const key of keys)
      if (holder?.[key]) holder[key] = replace(holder[key], key === 'profile' ? 'profile' : 'file');
  };
  const { ocpp, http, bidding, planning } = config.gateway;
  map(config.mqtt, 'caFile');
  map(config.tsoLink.iec104?.tls, 'certFile', 'keyFile', 'caFile');
  map(config.tsoLink.recorder, 'pricesFile');
  map(ocpp.tls, 'certFile', 'keyFile', 'clientCaFile');
  map(ocpp.upstream, 'caFile');
  map(ocpp.upstream.certificate, 'certFile', 'keyFile');
  map(http.tls, 'certFile', 'keyFile');
  map(config.community?.http.tls, 'certFile', 'keyFile');
  map(bidding, 'pricesFile');
  map(planning, 'energyPricesFile');
  for (const area of [planning.elsewhere, ...Object.values(planning.areas)]) map(area, 'loadFile');
  for (const party of Object.values(config.ledger.kind === 'fabric' ? config.ledger.parties : {})) {
    map(party, 'profile', 'wallet');
    map(party.clientTls, 'certFile', 'keyFile');
  }
  return config;
}

export function withPathsIn(dir: string, config: Config): Config {
  return mapNamedFiles(config, (path) => resolve(dir, path));
}
