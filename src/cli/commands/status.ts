import type { Command } from 'commander';
import { DateTime } from 'luxon';
import type { BidsView, StatusView } from '../../bsp/api/schemas.js';
import type { EarningsView } from '../../bsp/recording/earnings-report.js';
import type { Iec104Status } from '../../bsp/tso/telecontrol.js';
import { type AskGateway, GatewayNotRunning, withGateway } from '../../deployment/gateway-client.js';
import { dateAndTime, euros, kilowatts } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { EXIT, printResult, table } from '../output.js';
import { zoneOption } from '../times.js';

interface Overview extends StatusView {
  readonly bids: BidsView['bids'];
  /** For now or later. They bind, although the TSO has not acknowledged them. */
  readonly unanswered: BidsView['bids'];
  /** Null while the ledger does not answer. */
  readonly earnings: { readonly today: EarningsView['total']; readonly month: EarningsView['total'] } | null;
}

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('show how the gateway is doing; exit 1 if it is not running or has a critical alarm')
    .addOption(dirOption())
    .addOption(zoneOption())
    .addOption(jsonOption())
    .action(async ({ dir, zone, json }: CommonOptions & { zone: string }) => {
      try {
        const overview = await withGateway(dir, (ask) => overviewFrom(ask, zone));
        printResult(json, { running: true, ...overview }, () => overviewText(overview, zone));
        if (overview.alarms.some(({ severity }) => severity === 'critical')) process.exitCode = EXIT.atFault;
      } catch (error) {
        if (!(error instanceof GatewayNotRunning)) throw error;
        printResult(json, { running: false }, () => `Not running: ${error.message}.`);
        process.exitCode = EXIT.atFault;
      }
    });
}

async function overviewFrom(ask: AskGateway, zone: string): Promise<Overview> {
  const status = await ask<StatusView>('/api/status');
  const { bids } = await ask<BidsView>('/api/bids');
  const fromMs = DateTime.fromMillis(status.nowMs, { zone }).startOf('month').toMillis();
  const month = await ask<EarningsView>(`/api/earnings?${new URLSearchParams({ fromMs: String(fromMs), zone })}`).catch(
    (error) => (error instanceof InputError ? null : Promise.reject(error)),
  );
  const current = bids.filter(({ ispStartMs }) => ispStartMs + status.ispMs > status.nowMs);
  return {
    ...status,
    bids: current.filter(({ state }) => state === 'accepted'),
    unanswered: current.filter(({ state }) => state === 'sent'),
    earnings: month && { today: month.periods.at(-1) ?? month.total, month: month.total },
  };
}

function telecontrolText({ url, peer, connections, unheardBecause, clamped }: Iec104Status): string {
  const state =
    unheardBecause ?? `data flows with ${peer}${connections > 1 ? `, and ${connections - 1} more stand by` : ''}`;
  const excess = clamped ? `; ${kilowatts(clamped.askedW)} was asked, beyond the bids` : '';
  return `${url === null ? 'dials' : `listens at ${url}`}; ${state}${excess}`;
}

function overviewText(overview: Overview, zone: string): string {
  const { bsp, rulebook, nowMs, released, chargers, pool, tso, ledger, recorder, bids, unanswered, earnings, alarms } =
    overview;
  const { 1: activated, 2: allocated, 3: free } = pool.byStatus;
  const bid = (direction: string): string =>
    kilowatts(
      [...bids, ...unanswered].find((one) => one.direction === direction && one.ispStartMs <= nowMs)?.sizeW ?? 0,
    );
  const money = (total?: EarningsView['total']): string =>
    total
      ? `${euros(total.grossCents)} gross, ${euros(total.netCents)} after rewards; ${total.passed} ISPs passed, ${total.failed} failed`
      : 'unknown, since the ledger does not answer';
  const heard = tso.silent ? 'silent' : `asks for ${kilowatts(tso.setpointW)}, and gets ${kilowatts(pool.deltaW)}`;
  const relayed = Object.entries(overview.upstreams).filter(([, count]) => count > 0);
  const rows = [
    [
      'Chargers',
      `${chargers.online} of ${chargers.registered} online, ${chargers.unfit} unfit, ${chargers.unknown} unknown`,
    ],
    ...(relayed.length > 0
      ? [['Relayed chargers', relayed.map(([state, count]) => `${count} ${state}`).join(', ')]]
      : []),
    [
      'Cars',
      `${pool.sessions} plugged in, ${activated + allocated + free} in the pool, ${activated} answering a setpoint`,
    ],
    ['Pool', `draws ${kilowatts(pool.poolW && -pool.poolW)}${released ? '; the operator has released it' : ''}`],
    ['Room now', `${kilowatts(pool.roomUpW)} up (charging less), ${kilowatts(pool.roomDownW)} down (charging more)`],
    ...(pool.roomDischargeW > 0 ? [['By discharging', `${kilowatts(pool.roomDischargeW)} more up`]] : []),
    ['Bids now', `${bid('up')} up, ${bid('down')} down`],
    ['TSO', tso.connected || tso.iec104 ? heard : 'no connection to the broker'],
    ...(tso.iec104 ? [['IEC 104', telecontrolText(tso.iec104)]] : []),
    ...(tso.folder
      ? [['Documents', `${tso.folder.fault ?? 'in folders'}; ${tso.folder.filesSetAside} files set aside`]]
      : []),
    ...(unanswered.length > 0
      ? [['Unanswered', `${unanswered.length} bids, which bind the pool until the TSO refuses them`]]
      : []),
    ['Ledger', `${ledger.fault ?? 'answers'}; ${ledger.pending} records wait`],
    ...(recorder
      ? [
          [
            'Recorder',
            `logs for the TSO, which attests nothing; ${recorder.pending} records wait, ${recorder.refused} refused`,
          ],
        ]
      : []),
    ['Today', money(earnings?.today)],
    ['This month', money(earnings?.month)],
    ['Alarms', alarms.length === 0 ? 'none' : `${alarms.length}; "afrr alarms" says what to do`],
    ...alarms.slice(0, 5).map(({ severity, what }) => ['', `${severity}: ${what}`]),
  ];
  return `${bsp}, under the ${rulebook} rulebook, at ${dateAndTime(nowMs, zone)}\n\n${table(rows, 2)}`;
}
