import { networkInterfaces } from 'node:os';
import type { Command } from 'commander';
import { detailsOf } from '../../../bsp/access/charger-registry.js';
import { loadConfig } from '../../../deployment/config.js';
import { type Endpoints, readEndpoints } from '../../../deployment/endpoints.js';
import { withRegistry } from '../../../deployment/registry.js';
import { InputError } from '../../../runtime/errors.js';
import { systemSecrets } from '../../../runtime/random.js';
import { type CommonOptions, dirOption, jsonOption } from '../../options.js';
import { printResult, table } from '../../output.js';
import { addDetailOptions, changesFrom, type DetailFlags } from './details.js';

/** The address that a charger dials, without its id. */
export function serverUrlFor({ ocppUrl, ocppTlsUrl, ocppHost }: Endpoints, securityProfile: number): string {
  if (securityProfile >= 2 && ocppTlsUrl === null)
    throw new InputError(`security profile ${securityProfile} needs gateway.ocpp.tls in config.json`);
  const url = new URL((securityProfile >= 2 && ocppTlsUrl) || ocppUrl);
  const lan = Object.values(networkInterfaces())
    .flat()
    .find((address) => address?.family === 'IPv4' && !address.internal);
  if (lan && (ocppHost === '0.0.0.0' || ocppHost === '::')) url.hostname = lan.address;
  return url.href;
}

export function addRegisterCommands(charger: Command): void {
  const command = (name: string, description: string): Command =>
    charger
      .command(name)
      .description(description)
      .argument('<id>', "the charger's OCPP identity")
      .addOption(dirOption())
      .addOption(jsonOption());

  addDetailOptions(
    command('add', 'register a charger, or adopt one that was refused, and print what to type into it'),
  ).action(add);

  addDetailOptions(command('set', "change a charger's settings, also while it is connected")).action(
    (id: string, flags: CommonOptions & DetailFlags) => {
      const changed = withRegistry(flags.dir, (registry) =>
        registry.change(id, changesFrom(flags, registry.require(id))),
      );
      printResult(flags.json, { id, ...detailsOf(changed) }, () => `Changed ${id}.`);
    },
  );

  command('remove', 'refuse a charger from now on; a limit that it holds ends by itself').action(
    (id: string, { dir, json }: CommonOptions) => {
      withRegistry(dir, (registry) => registry.remove(id));
      printResult(json, { id }, () => `Removed ${id}.`);
    },
  );
}

function add(id: string, flags: CommonOptions & DetailFlags): void {
  const { dir, json, security = 1 } = flags;
  const serverUrl = serverUrlFor(readEndpoints(dir, loadConfig(dir)), security);
  const changes = changesFrom(flags);
  const added = withRegistry(dir, (registry) => registry.add(id, systemSecrets, changes));
  const url = `${serverUrl}/${encodeURIComponent(id)}`;
  const login = [
    ['  User name', id],
    ['  Password', `${added.password}   (also called AuthorizationKey or BasicAuthPassword)`],
  ];
  const credentials =
    [[], login, login, [['  Client certificate', `with the common name ${flags.certificateName ?? id}`]]][security] ??
    [];
  const { standingWish: wish } = changes;
  printResult(json, { ...added, url }, () =>
    [
      'Type into the charger:',
      table(
        [
          ['  Server URL', `${serverUrl}   (or ${url} if it does not add its id)`],
          ['  Charger id', id],
          ['  OCPP', '1.6J or 2.0.1'],
          ['  Security profile', String(security)],
          ...credentials,
        ],
        2,
      ),
      `The driver's token for the API is ${added.driverToken}. Neither secret is shown again.`,
      wish
        ? `Its power may be varied; ${wish.energyWh / 1_000} kWh will be charged by ${wish.departure} (${wish.zone}).`
        : 'Its power is not varied until its driver, or "afrr charger set --permission", allows it.',
      ...(/\/\/(127\.|localhost|\[::1)/.test(serverUrl)
        ? ['Only this machine can reach that address. For a charger on the LAN, see gateway.ocpp.host in config.json.']
        : []),
    ].join('\n'),
  );
}
