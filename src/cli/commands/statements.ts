import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { sha256Hex } from '../../../chaincode/contract/core/canonical.js';
import { sessionsEnded, UNLISTED } from '../../bsp/recording/ended-sessions.js';
import { type StatementLine, statementLines } from '../../bsp/recording/statements.js';
import { type Trades, tradesOf } from '../../community/gateway/driver-trades.js';
import { MarketReader } from '../../community/market-ledger.js';
import { loadConfig } from '../../deployment/config.js';
import { withLedger } from '../../deployment/party.js';
import { withGatewayStore } from '../../deployment/registry.js';
import { csv } from '../../report/csv.js';
import { fileError, writeTextFile } from '../../runtime/files.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { printResult, say } from '../output.js';
import { isoTime, periodIn, zoneOption } from '../times.js';

interface Flags extends CommonOptions {
  readonly zone: string;
  readonly driver?: string;
  readonly out?: string;
}

/** It has trades where the gateway is a member of a community. */
type Line = StatementLine & { readonly trades?: Trades };

const COLUMNS =
  'driver,charger,connector,plugged,unplugged,pseudonym,energy_kwh,flexibility_kwh,energy_eur,fee_eur,reward_eur,to_pay_eur,discharged_kwh,credit_eur,refill_eur,wear_eur';
const TRADE_COLUMNS = ',neighbours_kwh,community_saving_eur,prepaid_eur';
const DISCHARGE_FIELDS = ['dischargedWh', 'creditCents', 'refillCents', 'wearCents'] as const;

export function addStatementsCommand(program: Command): void {
  program
    .command('statements')
    .description("print drivers' statements as CSV, for the sessions that ended in a month")
    .argument('<month>', 'the month, such as 2026-01')
    .option('--driver <name>', "only this one: a charger's --driver, or else its id")
    .option('--out <folder>', 'write a file for each driver there')
    .addOption(dirOption())
    .addOption(zoneOption())
    .addOption(jsonOption().conflicts('out'))
    .action(statements);
}

function statements(month: string, { dir, json, zone, driver, out }: Flags): Promise<void> {
  const { fromMs, untilMs } = periodIn(zone, 'month', month);
  const { bsp, community } = loadConfig(dir);
  const ended = withGatewayStore(dir, (database) => sessionsEnded(database, fromMs, untilMs));
  return withLedger(dir, 'bsp', async (ledger) => {
    const chosen = ended.filter(
      (session) => session.asset !== UNLISTED && (driver ?? session.driver) === session.driver,
    );
    const trades =
      community?.gateway &&
      (await tradesOf(new MarketReader(ledger, community.name), community.gateway.member, chosen));
    const lines = (await statementLines(ledger, bsp, chosen)).map(
      (line): Line => ({ ...line, trades: trades?.get(line.asset) }),
    );
    const namesBiller = lines.some(({ bill }) => bill?.isBilledElsewhere);
    const header = `${COLUMNS}${trades ? TRADE_COLUMNS : ''}${namesBiller ? ',billed_by' : ''}`.split(',');
    const unbilled = lines.filter(({ bill }) => bill === null).length;
    if (unbilled > 0) say(`${unbilled} sessions have no bill on the ledger, so only their rewards are in the totals.`);
    const byDriver = new Map<string, Line[]>();
    for (const line of lines) byDriver.set(line.driver, [...(byDriver.get(line.driver) ?? []), line]);
    const text = (drivers: readonly Line[][]): string =>
      csv([header, ...drivers.flatMap((own) => rowsOf(own, zone, namesBiller))]);
    if (out === undefined) return printResult(json, { sessions: lines }, () => text([...byDriver.values()]));
    try {
      mkdirSync(out, { recursive: true });
    } catch (error) {
      throw fileError(out, error);
    }
    for (const [name, own] of byDriver)
      writeTextFile(join(out, `${month}-${fileNameOf(name)}.csv`), `\uFEFF${text([own])}\n`);
    say(`Wrote ${byDriver.size} statements to ${out}.`);
  });
}

/** The hash keeps names apart that differ only in case, or in what a file name cannot hold. */
function fileNameOf(driver: string): string {
  return `${driver.replace(/[^\p{L}\p{N}]+/gu, '-').slice(0, 40)}-${sha256Hex(driver).slice(0, 6)}`;
}

function rowsOf(lines: readonly Line[], zone: string, namesBiller: boolean): (string | number | null)[][] {
  const UNITS = [
    1_000,
    1_000,
    100,
    100,
    100,
    100,
    1_000,
    100,
    100,
    100,
    ...(lines[0]?.trades ? [1_000, 100, 100] : []),
  ];
  const amountsOf = ({ bill, contributionWh, rewardCents, trades }: Line): (number | undefined)[] => [
    bill?.energyWh,
    contributionWh,
    bill ? bill.supplierCents + (bill.creditCents ?? 0) : undefined,
    bill ? bill.operatorCents + (bill.refillCents ?? 0) + (bill.wearCents ?? 0) : undefined,
    rewardCents,
    0 - (bill?.driverCents ?? 0) - rewardCents - (trades?.savedCents ?? 0) - (trades?.prepaidCents ?? 0),
    ...DISCHARGE_FIELDS.map((name) => (bill ? (bill[name] ?? 0) : undefined)),
    trades?.boughtWh,
    trades?.savedCents,
    trades?.prepaidCents,
  ];
  const inUnits = (amounts: (number | undefined)[]): (number | null)[] =>
    UNITS.map((unit, i) => (amounts[i] === undefined ? null : amounts[i] / unit));
  const totals = UNITS.map((_, i) => lines.reduce((sum, line) => sum + (amountsOf(line)[i] ?? 0), 0));
  return [
    ...lines.map((line) => {
      const { driver, chargerId, connectorId, pluggedMs, leftMs, pseudonym } = line;
      return [
        driver,
        chargerId,
        connectorId,
        isoTime(pluggedMs, zone),
        isoTime(leftMs, zone),
        pseudonym,
        ...inUnits(amountsOf(line)),
        ...(namesBiller ? [line.bill && (line.bill.isBilledElsewhere ? 'back office' : 'gateway')] : []),
      ];
    }),
    [lines[0]?.driver ?? '', 'total', null, null, null, null, ...inUnits(totals), ...(namesBiller ? [null] : [])],
  ];
}
