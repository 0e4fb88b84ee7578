import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { resolve } from 'node:path';
import { InputError } from '../runtime/errors.js';
import { firstNameIn } from '../runtime/tls.js';
import { type Config, loadConfig, paths } from './config.js';
import { readEndpoints } from './endpoints.js';
import { isGatewayRunning } from './gateway-client.js';

/** What chargers and drivers are told to dial. */
export interface Addresses {
  /** Only those of the `gateway` are known to be listened on. */
  readonly from: 'gateway' | 'edges' | 'last-run' | 'config';
  /** Without the charger's id. */
  serverUrl(securityProfile: number): string;
  driverLink(token: string): string;
}

export function readAddresses(dir: string): Addresses {
  const config = loadConfig(dir);
  const { ocppUrl, ocppTlsUrl, ocppHost, httpUrl, httpsUrl, hasEdges } = readEndpoints(dir, config);
  const plainUrl = config.gateway.ocpp.publicUrl?.replace(/\/$/, '') ?? fromOutside(ocppUrl, ocppHost);
  const tlsUrl = ocppTlsUrl && fromOutside(ocppTlsUrl, ocppHost);
  const { host, tls, publicUrl } = config.gateway.http;
  const ownUrl = (): string => (tls && httpsUrl ? certifiedUrl(httpsUrl, tls, dir) : fromOutside(httpUrl, host));
  const consoleUrl = publicUrl ? new URL(publicUrl).href : ownUrl();
  const running = hasEdges ? 'edges' : 'gateway';
  const known = isGatewayRunning(dir) ? running : 'last-run';
  return {
    from: existsSync(paths.endpoints(dir)) ? known : 'config',
    serverUrl(securityProfile): string {
      if (securityProfile < 2) return plainUrl;
      if (tlsUrl === null)
        throw new InputError(`security profile ${securityProfile} needs gateway.ocpp.tls in config.json`);
      return tlsUrl;
    },
    driverLink: (token) => `${consoleUrl}#token=${token}`,
  };
}

/** A phone takes the certificate only under a name that is in it. */
function certifiedUrl(localUrl: string, tls: NonNullable<Config['gateway']['http']['tls']>, dir: string): string {
  if (tls.url !== null) return new URL(tls.url).href;
  const url = new URL(fromOutside(localUrl, tls.host));
  try {
    url.hostname = firstNameIn(resolve(dir, tls.certFile)) ?? url.hostname;
  } catch {
    // The gateway says what is wrong with the file, and a charger can be registered meanwhile.
  }
  return url.href;
}

/** A listener on every network is named by this machine's address on the LAN. */
function fromOutside(localUrl: string, boundHost: string): string {
  const url = new URL(localUrl);
  const lan = Object.values(networkInterfaces())
    .flat()
    .find((address) => address?.family === 'IPv4' && !address.internal);
  if (lan && (boundHost === '0.0.0.0' || boundHost === '::')) url.hostname = lan.address;
  return url.href;
}
