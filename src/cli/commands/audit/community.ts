import type { Command } from 'commander';
import type { AmendmentRecord } from '../../../../chaincode/community/records.js';
import { periodStartMs, sumOf } from '../../../../chaincode/rules/units.js';
import { collect } from '../../../audit/search.js';
import {
  accountRows,
  billLines,
  billRows,
  clearingLines,
  inEuros,
  orderRows,
  roundRows,
} from '../../../community/audit-texts.js';
import { accountLines } from '../../../community/gateway/board.js';
import { listCommunities, MarketReader } from '../../../community/market-ledger.js';
import { dateAndTime } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { print, printJson, table } from '../../output.js';
import { isoTime, timeIn } from '../../times.js';
import { asAuditor } from './as-auditor.js';
import { type AuditFlags, addPeriodOptions, type PeriodFlags, periodOf, queryCommand } from './flags.js';
import { isCsv, printCsv } from './print.js';

type Flags = AuditFlags & { readonly community?: string };

export function addCommunityAuditCommands(audit: Command): void {
  const command = (...args: [name: string, description: string, formats?: Flags['format'][]]): Command =>
    queryCommand(audit, ...args).option('--community <name>', 'needed where the ledger has several');
  addPeriodOptions(command('rounds', "list a neighbourhood market's rounds")).action(listRounds);
  command('round', 'explain how a round of that market was cleared and settled')
    .argument('<time>', 'a time in the round, or "last" for the last settled one')
    .option('--member <name>', "explain this member's bill step by step")
    .action(explainRound);
  command('accounts', "list that market's accounts").action(listAccounts);
  command('amendments', "list what that market's operator has booked and changed").action(listAmendments);
}

function withMarket(
  flags: Flags,
  work: (market: MarketReader, verifiedHead: string | null) => Promise<void>,
): Promise<void> {
  return asAuditor(flags, async (ledger, verifiedHead) => {
    const names = flags.community === undefined ? await listCommunities(ledger) : [flags.community];
    if (names.length > 1) throw new InputError(`the ledger has ${names.join(', ')}; choose one with --community`);
    if (names[0] === undefined) throw new InputError('the ledger has no neighbourhood market');
    await work(new MarketReader(ledger, names[0]), verifiedHead);
  });
}

/** A column for each field that any of them has. */
function printAsCsv({ format }: Flags, items: readonly object[]): void {
  const columns = [...new Set(items.flatMap(Object.keys))];
  const cell = (value: unknown): string | number | boolean | null =>
    typeof value === 'object' ? value && JSON.stringify(value) : ((value as string) ?? null);
  printCsv(
    format,
    columns,
    items.map((item) => columns.map((column) => cell(Reflect.get(item, column)))),
  );
}

function listRounds(flags: Flags & PeriodFlags): Promise<void> {
  const { format, zone } = flags;
  return withMarket(flags, async (market, verifiedHead) => {
    const rounds = await collect(market.rounds(periodOf(flags)));
    if (format === 'json') return printJson({ rounds, verifiedHead });
    if (isCsv(format))
      return printAsCsv(
        flags,
        rounds.map(({ settled, ...round }) => ({ start: isoTime(round.startMs, zone), ...round, ...settled })),
      );
    const { roundMs } = (await market.snapshot()).market.timetable;
    print(rounds.length === 0 ? 'No round was found.' : table(roundRows(rounds, roundMs, zone), 2));
  });
}

function explainRound(time: string, flags: Flags & { member?: string }): Promise<void> {
  const { format, zone, member } = flags;
  return withMarket(flags, async (market, verifiedHead) => {
    const {
      market: {
        timetable: { roundMs },
        pending,
        clockMs,
      },
      members,
    } = await market.snapshot();
    if (member !== undefined && !members.some(({ name }) => name === member))
      throw new InputError(`there is no member "${member}"`);
    const lastMs = async (): Promise<number> =>
      (await collect(market.rounds({ untilMs: pending[0]?.startMs }))).at(-1)?.startMs ?? clockMs;
    const startMs = periodStartMs(time === 'last' ? await lastMs() : timeIn(zone, time), roundMs);
    const round = await market.query('getRound', { startMs });
    if (Object.keys(round).length === 0)
      throw new InputError(`the ledger has nothing of the round of ${dateAndTime(startMs, zone)}`);
    const bills = round.bills?.filter((bill) => (member ?? bill.member) === bill.member);
    if (format === 'json') return printJson({ startMs, ...round, bills, verifiedHead });
    if (isCsv(format)) return printAsCsv(flags, bills ?? []);
    const { summary } = round;
    const settlement = (): string => {
      if (bills === undefined || summary === undefined) return 'It is not settled yet.';
      return member === undefined
        ? `Draws and payments are positive.\n${table(billRows(bills))}`
        : bills.flatMap((bill) => billLines(bill, summary)).join('\n');
    };
    print(
      [
        `The round of ${dateAndTime(startMs, zone)}`,
        ...clearingLines(round),
        '',
        table(orderRows(round, member), 3),
        '',
        settlement(),
      ].join('\n'),
    );
  });
}

function listAccounts(flags: Flags): Promise<void> {
  return withMarket(flags, async (market, verifiedHead) => {
    const accounts = accountLines(await market.snapshot());
    const balanceMicrocents = sumOf(accounts, (account) => account.balanceMicrocents);
    if (flags.format === 'json') return printJson({ accounts, balanceMicrocents, verifiedHead });
    if (isCsv(flags.format)) return printAsCsv(flags, accounts);
    print(`${table(accountRows(accounts), 2)}\n\nAll accounts add up to ${inEuros(balanceMicrocents)} EUR.`);
  });
}

function listAmendments(flags: Flags): Promise<void> {
  return withMarket(flags, async (market, verifiedHead) => {
    const all: AmendmentRecord[] = [];
    for (let page = await market.query('listAmendments', {}); page.length > 0; ) {
      all.push(...page);
      page = await market.query('listAmendments', { afterRef: all.at(-1)?.amendment.ref });
    }
    const amendments = all.sort((a, b) => a.atMs - b.atMs).map(({ atMs, amendment }) => ({ atMs, ...amendment }));
    if (flags.format === 'json') return printJson({ amendments, verifiedHead });
    if (isCsv(flags.format)) return printAsCsv(flags, amendments);
    const rows = amendments.map(({ atMs, type, ref, ...rest }) => [
      dateAndTime(atMs, flags.zone),
      type,
      ref,
      JSON.stringify(rest),
    ]);
    print(table([["the market's time", 'what', 'reference', 'content'], ...rows], 4));
  });
}
