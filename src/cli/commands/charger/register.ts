import type { Command } from 'commander';
import { readAddresses } from '../../../deployment/addresses.js';
import { withRegistry } from '../../../deployment/registry.js';
import { systemSecrets } from '../../../runtime/random.js';
import type { CommonOptions } from '../../options.js';
import { printResult, table } from '../../output.js';
import { caveatsOn, commandOnOne } from './common.js';
import { addDetailOptions, changesFrom, type DetailFlags } from './details.js';
import { upstreamNotes } from './upstream.js';

export function addRegisterCommands(charger: Command): void {
  addDetailOptions(
    commandOnOne(charger, 'add', 'register a charger, or adopt one that was refused, and print what to type into it'),
  ).action(add);

  commandOnOne(charger, 'remove', 'refuse a charger from now on; a limit that it holds ends by itself').action(
    (id: string, { dir, json }: CommonOptions) => {
      withRegistry(dir, (registry) => registry.remove(id));
      printResult(json, { id }, () => `Removed ${id}.`);
    },
  );
}

function add(id: string, flags: CommonOptions & DetailFlags): void {
  const { dir, json, security = 1 } = flags;
  const addresses = readAddresses(dir);
  const serverUrl = addresses.serverUrl(security);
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
  const passwordNote = `The password goes upstream too, so the back office must know it.${
    flags.password === undefined ? ` To keep the one that it knows, run "afrr charger set ${id} --password".` : ''
  }`;
  const driverLink = addresses.driverLink(added.driverToken);
  printResult(json, { ...added, url, driverLink, addressesFrom: addresses.from }, () =>
    [
      'Type into the charger:',
      table(
        [
          ['  Server URL', `${serverUrl}   (or ${url} if it does not add its id)`],
          ['  Charger id', id],
          ['  OCPP', '1.6J, 2.0.1 or 2.1'],
          // Behind a proxy the gateway sees profile 1, while the charger must speak TLS.
          ['  Security profile', String(security === 1 && url.startsWith('wss:') ? 2 : security)],
          ...credentials,
        ],
        2,
      ),
      `The driver's link is ${driverLink}`,
      'The token in it also opens the API. Neither secret is shown again.',
      wish
        ? `Its power may be varied; ${wish.energyWh / 1_000} kWh will be charged by ${wish.departure} (${wish.zone}).`
        : 'Its power is not varied until its driver, or "afrr charger set --permission", allows it.',
      ...upstreamNotes(id, changes),
      ...(changes.upstream && credentials === login ? [passwordNote] : []),
      ...caveatsOn(addresses, serverUrl),
    ].join('\n'),
  );
}
