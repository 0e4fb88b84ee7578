import type { Command } from 'commander';
import { type ChargerDetails, detailsOf } from '../../../bsp/access/charger-registry.js';
import { standingWishText } from '../../../bsp/access/standing-wish.js';
import { hostOf } from '../../../bsp/access/upstream-url.js';
import type { ChargerView, ConnectorView } from '../../../bsp/api/schemas.js';
import { type AskGateway, GatewayNotRunning, withGateway } from '../../../deployment/gateway-client.js';
import { withRegistry } from '../../../deployment/registry.js';
import { dateAndTime, kilowatts, seconds, timeOfDay } from '../../../report/format.js';
import { type CommonOptions, dirOption, jsonOption } from '../../options.js';
import { printResult, say, table } from '../../output.js';
import { chargerPath } from './common.js';
import { upstreamStatusText } from './upstream.js';

/** Without a running gateway, only what is registered is known. */
type Known = { readonly id: string } & ChargerDetails & Partial<ChargerView>;

export function addInspectCommands(charger: Command): void {
  charger
    .command('list')
    .description('list the chargers, and those that dialled in unregistered')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(async ({ dir, json }: CommonOptions) => {
      const registered = (): Known[] =>
        withRegistry(dir, (registry) =>
          registry.idsAfter('', Number.MAX_SAFE_INTEGER).map((id) => ({ id, ...detailsOf(registry.require(id)) })),
        );
      const chargers = await liveOr(dir, allChargers, registered);
      const unknown = withRegistry(dir, (registry) => registry.strangers.all());
      const strangerRows = unknown.map(({ id, address, protocols, lastSeenMs }) => [
        id,
        address,
        protocols.join(' '),
        dateAndTime(lastSeenMs),
      ]);
      printResult(json, { chargers, unknown }, () =>
        [
          chargers.length === 0 ? 'No charger is registered.' : listTable(chargers),
          ...(unknown.length === 0
            ? []
            : [
                '',
                'Refused as unknown; adopt one with "afrr charger add ID":',
                table([['id', 'from', 'offers', 'last seen'], ...strangerRows], 4),
              ]),
        ].join('\n'),
      );
    });

  charger
    .command('show')
    .description("show a charger's settings, what it has shown, its problems and its sessions")
    .argument('<id>')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(async (id: string, { dir, json }: CommonOptions) => {
      const registered: Known = { id, ...withRegistry(dir, (registry) => detailsOf(registry.require(id))) };
      const known = await liveOr(
        dir,
        (ask) => ask<Known>(chargerPath(id)),
        () => registered,
      );
      printResult(json, known, () => table(detailRows(known), 2));
    });
}

async function liveOr<Result>(
  dir: string,
  live: (ask: AskGateway) => Promise<Result>,
  registered: () => Result,
): Promise<Result> {
  try {
    return await withGateway(dir, live);
  } catch (error) {
    if (!(error instanceof GatewayNotRunning)) throw error;
    say('The gateway is not running, so only what is registered is shown.');
    return registered();
  }
}

async function allChargers(ask: AskGateway): Promise<Known[]> {
  const chargers: Known[] = [];
  for (let after: string | null = ''; after !== null; ) {
    const page: { chargers: Known[]; next: string | null } = await ask(
      `/api/chargers?limit=1000&after=${encodeURIComponent(after)}`,
    );
    chargers.push(...page.chargers);
    after = page.next;
  }
  return chargers;
}

const linkOf = ({ online, protocol }: Known): string => (online === undefined ? '' : (protocol ?? 'offline'));

function listTable(chargers: readonly Known[]): string {
  const header = ['id', 'link', 'model', 'aFRR', 'permission', 'power'];
  if (!chargers.some(backOfficeCell)) return table([header, ...chargers.map(listRow)], 5);
  return table(
    [[...header, 'back office'], ...chargers.map((charger) => [...listRow(charger), backOfficeCell(charger)])],
    7,
  );
}

function backOfficeCell({ upstream, upstreamStatus: status, upstreamChangeWaits }: Known): string {
  const url = status?.url ?? (upstreamChangeWaits ? null : upstream);
  return [url && hostOf(url), status && upstreamStatusText(status), upstreamChangeWaits && 'a change waits']
    .filter(Boolean)
    .join(', ');
}

function backOfficeRows({ online, upstream, relayed, upstreamStatus: status, upstreamChangeWaits }: Known): string[][] {
  const meanwhile = relayed ? `it stays with ${status?.url ?? 'its back office'}` : 'the gateway answers it itself';
  return [
    ['Back office', upstream ?? (upstreamChangeWaits ? 'none' : '')],
    [
      '',
      upstreamChangeWaits
        ? `This change waits until no session is running${online ? '' : ' and it has dialled again'}; meanwhile ${meanwhile}`
        : '',
    ],
    ['Link to back office', status ? upstreamStatusText(status) : ''],
  ];
}

function listRow(charger: Known): string[] {
  const { id, model, fitness = '', standingWish, connectors = [] } = charger;
  const make = model ? `${model.vendor} ${model.model}`.slice(0, 30) : '';
  return [
    id,
    linkOf(charger),
    make,
    fitness,
    standingWish ? (standingWish.days ? 'by weekday' : `until ${standingWish.departure}`) : '',
    connectors.map(({ powerW }) => kilowatts(powerW)).join(', '),
  ];
}

function detailRows(charger: Known): string[][] {
  const {
    id,
    model,
    securityProfile,
    standingWish: wish,
    quirks,
    fitness,
    unfitBecause,
    shown,
    writesToday,
    problems = [],
    connectors = [],
  } = charger;
  const seen = <Value>(value: Value | null, text: (value: Value) => string): string =>
    value === null ? 'not seen yet' : text(value);
  const yesOrNo = (value: boolean): string => (value ? 'yes' : 'no');
  const rows = [
    ['Charger', id],
    ...connectors.map((connector) => [`TROUBLE at connector ${connector.id}`, connector.trouble ?? '']),
    ['Link', linkOf(charger)],
    ...backOfficeRows(charger),
    ['Model', model ? `${model.vendor} ${model.model} ${model.firmware}` : ''],
    ['Security profile', String(securityProfile)],
    ['Area', charger.area ?? ''],
    ['Driver', charger.driver ?? ''],
    ['Standing permission', wish ? standingWishText(wish) : 'none'],
    ['May feed in', charger.exportLimitW > 0 ? kilowatts(charger.exportLimitW) : ''],
    [
      'Quirks set',
      Object.entries(quirks)
        .map(([name, value]) => `${name}=${value}`)
        .join(' '),
    ],
    ['aFRR', unfitBecause ? `unfit: ${unfitBecause}` : (fitness ?? '')],
    ...(shown
      ? [
          ['Follows limits', seen(shown.followsLimits, yesOrNo)],
          ['Reaction', seen(shown.reactionMs, seconds)],
          ['Meter interval', seen(shown.meterIntervalMs, seconds)],
          ['Power against energy', seen(shown.meterErrorPct, (percent) => `${percent} %`)],
          ['Limits expire', seen(shown.limitsExpire, yesOrNo)],
          ['Discharges', charger.exportLimitW > 0 ? seen(shown.discharges, yesOrNo) : ''],
          ['Limits today', String(writesToday)],
        ]
      : []),
    ...connectors.flatMap((connector) => [
      [`Connector ${connector.id}`, connectorText(connector)],
      ['', connector.session?.why ?? ''],
      ['Not discharged', connector.session?.whyNoDischarge ?? ''],
    ]),
    ...problems.map(({ problem, count, lastMs }) => [
      'Problem',
      `${timeOfDay(lastMs)}: it ${problem}${count > 1 ? ` (${count} times)` : ''}`,
    ]),
  ];
  return rows.filter(([, value]) => value !== '');
}

function connectorText({ state, powerW, powerSource, session }: ConnectorView): string {
  const limit =
    session?.limit &&
    `${session.limit.powerW < 0 ? 'discharged at' : 'limited to'} ${kilowatts(Math.abs(session.limit.powerW))} until ${timeOfDay(session.limit.untilMs)}`;
  const discharged = session?.dischargedWh && `${(session.dischargedWh / 1_000).toFixed(1)} kWh taken out`;
  const delivered = session && `${(session.deliveredWh / 1_000).toFixed(1)} kWh so far`;
  const power = `${kilowatts(powerW)}${powerSource === 'energy' ? ' (estimated)' : ''}`;
  return [state, power, delivered, discharged, limit].filter(Boolean).join(', ');
}
