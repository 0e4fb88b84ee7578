import type { Command } from 'commander';
import type { Addresses } from '../../../deployment/addresses.js';
import { dirOption, jsonOption } from '../../options.js';

const LOOPBACK_URL = /\/\/(127\.|localhost|\[::1)/;
const DOUBTS: Readonly<Record<Addresses['from'], string | null>> = {
  gateway: null,
  edges: "Chargers dial an edge. Its address here is that of config.json; use the edge's own if it differs.",
  'last-run':
    'No gateway is running. The addresses are those of its last run; "afrr bsp" logs the real ones as it starts.',
  config: 'No gateway is running. The addresses are those of config.json; "afrr bsp" logs the real ones as it starts.',
};

export const chargerPath = (id: string): string => `/api/chargers/${encodeURIComponent(id)}`;

/** A subcommand that takes a charger's id. */
export function commandOnOne(charger: Command, name: string, description: string): Command {
  return charger
    .command(name)
    .description(description)
    .argument('<id>', "the charger's OCPP identity")
    .addOption(dirOption())
    .addOption(jsonOption());
}

/** Why a driver's link, and the server URL if one was printed, may not work as they stand. */
export function caveatsOn({ from, driverLink }: Addresses, serverUrl?: string): string[] {
  return [
    from === 'edges' && serverUrl === undefined ? null : DOUBTS[from],
    LOOPBACK_URL.test(serverUrl ?? '') &&
      'Only this machine can reach the server URL. For a charger on the LAN, start "afrr bsp --ocpp-host 0.0.0.0", or set gateway.ocpp.host in config.json.',
    LOOPBACK_URL.test(driverLink('')) &&
      "Only this machine can open the driver's link. For a phone, see gateway.http.host in config.json.",
  ].filter((caveat) => typeof caveat === 'string');
}
