import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import { type ChargerDetails, detailsOf } from '../../../bsp/access/charger-registry.js';
import { standingWishText } from '../../../bsp/access/standing-wish.js';
import type { ChargerView, ConnectorView } from '../../../bsp/api/schemas.js';
import type { TracedFrame } from '../../../bsp/edge.js';
import { type AskGateway, GatewayNotRunning, withGateway } from '../../../deployment/gateway-client.js';
import { withRegistry } from '../../../deployment/registry.js';
import { dateAndTime, kilowatts, seconds, timeOfDay } from '../../../report/format.js';
import { type CommonOptions, dirOption, jsonOption } from '../../options.js';
import { print, printResult, say, table } from '../../output.js';

/** Without a running gateway, only what is registered is known. */
type Known = { readonly id: string } & ChargerDetails & Partial<ChargerView>;

export const chargerPath = (id: string): string => `/api/chargers/${encodeURIComponent(id)}`;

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
          chargers.length === 0
            ? 'No charger is registered.'
            : table([['id', 'link', 'model', 'aFRR', 'permission', 'power'], ...chargers.map(listRow)], 5),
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

  charger
    .command('trace')
    .description("print a charger's OCPP frames from now on, without tags and keys")
    .argument('<id>')
    .addOption(dirOption())
    .action((id: string, { dir }: CommonOptions) =>
      withGateway(dir, async (ask) => {
        const interrupt = new AbortController();
        for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupt.abort());
        const read = async (after: number): Promise<TracedFrame[]> =>
          (await ask<{ frames: TracedFrame[] }>(`${chargerPath(id)}/trace?after=${after}`)).frames;
        let last = (await read(0)).at(-1)?.number ?? 0;
        say(`Tracing ${id}; > is from the charger. Ctrl-C ends it.`);
        for (; !interrupt.signal.aborted; await setTimeout(500)) {
          for (const { number, atMs, direction, frame } of await read(last)) {
            print(`${timeOfDay(atMs)} ${direction === 'in' ? '>' : '<'} ${frame}`);
            last = number;
          }
        }
      }),
    );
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
