import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import type { LedgerRecord } from '../../../../chaincode/contract/records.js';
import { judgedIspRows } from '../../../audit/describe.js';
import { judgedIsps } from '../../../audit/isp-summary.js';
import { findRecords, matches } from '../../../audit/search.js';
import { RecordWatch } from '../../../audit/watch.js';
import { withLedger } from '../../../deployment/party.js';
import { LedgerUnreachable } from '../../../ledger/ledger.js';
import { csv } from '../../../report/csv.js';
import { dirOption, wholeNumber } from '../../options.js';
import { print, printJson, say, table } from '../../output.js';
import { isoTime } from '../../times.js';
import {
  addFormatOptions,
  addSearchOptions,
  asAuditor,
  kindOption,
  queryCommand,
  RECORD_COLUMNS,
  recordCells,
  recordLine,
  type SearchFlags,
  searchOf,
} from './common.js';

export function addListCommands(audit: Command): void {
  addSearchOptions(
    queryCommand(audit, 'isps', 'list the verdict, evidence, energy and money of activated ISPs'),
  ).action(listIsps);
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

function listIsps(flags: SearchFlags): Promise<void> {
  const { format, zone, party, evidence } = flags;
  return asAuditor(flags, async (ledger) => {
    const all = await judgedIsps(ledger, await searchOf(ledger, flags));
    const isps = all.filter((isp) => (party ?? isp.bsp) === isp.bsp && (evidence ?? isp.evidence) === isp.evidence);
    if (format === 'json') return printJson({ isps });
    if (format === 'table')
      return print(isps.length === 0 ? 'No activated ISP was found.' : table(judgedIspRows(isps, zone)));
    const rows = isps.map(({ sharesBp, ...isp }) => ({
      ...isp,
      start: isoTime(isp.startMs, zone),
      matchedBp: sharesBp.matched,
      singleBp: sharesBp.single,
      disputedBp: sharesBp.disputed,
    }));
    print(csv([ISP_COLUMNS, ...rows.map((row) => ISP_COLUMNS.map((column) => row[column]))]));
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
  'amountCents' as const,
];

function printRecord(record: LedgerRecord & { txId?: string }, { format, zone }: SearchFlags): void {
  if (format === 'table' || format === 'csv')
    print(format === 'csv' ? csv([recordCells(record, zone)]) : recordLine(record, zone));
  else printJson(record);
}

/** Prints as it pages, so that a ledger of any size passes through. */
function listRecords(flags: SearchFlags & { limit?: number }): Promise<void> {
  const { format, limit } = flags;
  return asAuditor(flags, async (ledger) => {
    const records = findRecords(ledger, await searchOf(ledger, flags));
    let count = 0;
    if (format === 'csv') print(csv([RECORD_COLUMNS]));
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
    if (flags.format === 'csv') print(csv([RECORD_COLUMNS]));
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
