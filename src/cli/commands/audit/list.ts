import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Evidence, LedgerRecord } from '../../../../chaincode/contract/core/records.js';
import { accountOf, openPart, totalsOf } from '../../../audit/account.js';
import { accountLines, accountRows } from '../../../audit/account-text.js';
import { isUnattested } from '../../../audit/attestation.js';
import { findRecords, matches } from '../../../audit/search.js';
import { RecordWatch } from '../../../audit/watch.js';
import { withLedger } from '../../../deployment/party.js';
import { LedgerUnreachable } from '../../../ledger/ledger.js';
import { dirOption, wholeNumber } from '../../options.js';
import { print, printJson, say, table } from '../../output.js';
import { isoTime } from '../../times.js';
import { asAuditor } from './as-auditor.js';
import { addFormatOptions, addSearchOptions, kindOption, queryCommand, type SearchFlags, searchOf } from './flags.js';
import { isCsv, printCsv, RECORD_COLUMNS, recordCells, recordLine } from './print.js';

export function addListCommands(audit: Command): void {
  addSearchOptions(
    queryCommand(audit, 'isps', 'list what each ISP was paid, at what price and on what evidence, with the totals'),
  )
    .option('--open', 'only what is disputed, held, unsettled or unfinished')
    .action(listIsps);
  addSearchOptions(queryCommand(audit, 'records', 'list records in order of time', ['table', 'json', 'jsonl', 'csv']))
    .addOption(kindOption())
    .option('--limit <n>', 'stop after this many', wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .action(listRecords);
  addSearchOptions(addFormatOptions(audit.command('watch'), ['table', 'jsonl', 'csv']))
    .description('print records from the beginning, and then as they are written')
    .option('--checkpoint <file>', 'remembers the place, so that a later run goes on from there')
    .addOption(kindOption())
    .addOption(dirOption())
    .action(watch);
}

function listIsps(flags: SearchFlags & { open?: boolean }): Promise<void> {
  const { format, zone, party, evidence } = flags;
  return asAuditor(flags, async (ledger, verifiedHead) => {
    const all = await accountOf(ledger, { ...(await searchOf(ledger, flags)), bsp: party });
    const isWanted = (level: Evidence | undefined): boolean => evidence === undefined || evidence === level;
    const chosen = {
      ...all,
      isps: all.isps.filter((isp) => isWanted(isp.evidence)),
      unfinished: all.unfinished.filter(({ soFar }) => isWanted(soFar?.evidence)),
      unjudged: all.unjudged.filter(() => isWanted(undefined)),
    };
    const account = flags.open ? openPart(chosen) : chosen;
    if (format === 'json') return printJson({ ...account, totals: totalsOf(account), verifiedHead });
    if (format === 'table') {
      const judged = account.isps.length === 0 ? 'No judged ISP was found.' : table(accountRows(account, zone));
      return print([judged, '', ...accountLines(account, zone)].join('\n'));
    }
    const rows = account.isps.map(({ sharesBp, ...isp }) => ({
      ...isp,
      start: isoTime(isp.startMs, zone),
      isTsoAttested: !isUnattested(isp),
      matchedBp: sharesBp.matched,
      singleBp: sharesBp.single,
      disputedBp: sharesBp.disputed,
    }));
    printCsv(
      format,
      ISP_COLUMNS,
      rows.map((row) => ISP_COLUMNS.map((column) => row[column])),
    );
    if (account.unfinished.length > 0)
      say(`${account.unfinished.length} unfinished ISPs have no row; the table lists them.`);
  });
}

const ISP_COLUMNS = [
  ...([
    'start',
    'bsp',
    'verdict',
    'final',
    'inBand',
    'samples',
    'evidence',
    'matchedBp',
    'singleBp',
    'disputedBp',
  ] as const),
  ...(['requestedUpWh', 'requestedDownWh', 'measuredUpWh', 'measuredDownWh', 'settledUpWh', 'settledDownWh'] as const),
  ...([
    'amountCents',
    'heldCents',
    'forfeitedCents',
    'upCentsPerMWh',
    'downCentsPerMWh',
    'tsoGapWindows',
    'contractVersion',
    'isTsoAttested',
  ] as const),
];

function printRecord(record: LedgerRecord & { txId?: string }, { format, zone }: SearchFlags): void {
  if (isCsv(format)) printCsv(format, null, [recordCells(record, zone)]);
  else if (format === 'table') print(recordLine(record, zone));
  else printJson(record);
}

/** Prints as it pages, so that a ledger of any size passes through. */
function listRecords(flags: SearchFlags & { limit?: number }): Promise<void> {
  const { format, limit } = flags;
  return asAuditor(flags, async (ledger) => {
    const records = findRecords(ledger, await searchOf(ledger, flags));
    let count = 0;
    if (isCsv(format)) printCsv(format, RECORD_COLUMNS, []);
    if (format === 'json') print('{"records":[');
    for await (const record of records) {
      if (format === 'json' && count > 0) process.stdout.write(',');
      printRecord(record, flags);
      if (++count === limit) break;
      if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
    }
    if (format === 'json') print(']}');
    if (format === 'table' && count === 0) print('No record was found.');
  });
}

function watch(flags: SearchFlags & { checkpoint?: string }): Promise<void> {
  return withLedger(flags.dir, 'auditor', async (ledger) => {
    const [follower, search] = [new RecordWatch(ledger, flags.checkpoint), await searchOf(ledger, flags)];
    if (isCsv(flags.format)) printCsv(flags.format, RECORD_COLUMNS, []);
    for (;;) {
      await follower
        .catchUp((record, txId) => matches(record, search) && printRecord({ txId, ...record }, flags), search.kinds)
        .catch((error) => {
          if (!(error instanceof LedgerUnreachable)) throw error;
          say(`Waiting for the ledger: ${error.message}`);
        });
      await setTimeout(1_000);
    }
  });
}
