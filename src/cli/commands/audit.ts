import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { RECORD_KINDS, type RecordKind } from '../../../chaincode/contract/records.js';
import { exportLedgerFile, verifyExport } from '../../audit/export.js';
import { finalIsps } from '../../audit/isp-summary.js';
import { verifyLedgerFile } from '../../audit/verify-ledger.js';
import { RecordWatch } from '../../audit/watch.js';
import { loadConfig, paths } from '../../deployment/config.js';
import { withLedger } from '../../deployment/party.js';
import { LedgerUnreachable, recordsOf } from '../../ledger/ledger.js';
import { dateAndTime } from '../../report/format.js';
import { InputError } from '../../runtime/errors.js';
import { ispTable } from '../format.js';
import { type CommonOptions, dirOption, jsonOption } from '../options.js';
import { EXIT, print, printResult, say } from '../output.js';

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('query and check the ledger');

  audit
    .command('isps')
    .description('list the verdict, energy and money of every activated ISP')
    .addOption(dirOption())
    .addOption(jsonOption())
    .action(({ dir, json }: CommonOptions) =>
      withLedger(dir, 'auditor', async (ledger) => {
        const isps = await finalIsps(ledger);
        printResult(json, { isps }, () => ispTable(isps, (isp) => `${dateAndTime(isp.startMs)} ${isp.bsp}`));
      }),
    );

  audit
    .command('records')
    .description('print every record of one kind, as JSON Lines')
    .addOption(new Option('--kind <kind>').choices(RECORD_KINDS).makeOptionMandatory())
    .addOption(dirOption())
    .action(({ dir, kind }: CommonOptions & { kind: RecordKind }) =>
      withLedger(dir, 'auditor', async (ledger) => {
        for await (const record of recordsOf(ledger, kind)) print(JSON.stringify(record));
      }),
    );

  audit
    .command('watch')
    .description('print records as JSON Lines, from the beginning and then as they are written')
    .option('--checkpoint <file>', 'remembers the place, so that a later run goes on from there')
    .addOption(dirOption())
    .action(({ dir, checkpoint }: CommonOptions & { checkpoint?: string }) =>
      withLedger(dir, 'auditor', async (ledger) => {
        const watch = new RecordWatch(ledger, checkpoint);
        for (;;) {
          await watch
            .catchUp((record, txId) => print(JSON.stringify({ txId, ...record })))
            .catch((error) => {
              if (!(error instanceof LedgerUnreachable)) throw error;
              say(`Waiting for the ledger: ${error.message}`);
            });
          await setTimeout(1_000);
        }
      }),
    );

  audit
    .command('verify')
    .description('check the chain and the signatures, and replay every transaction; exit 1 if anything differs')
    .addOption(dirOption())
    .addOption(new Option('--file <file>', 'check an export instead').conflicts('dir'))
    .addOption(jsonOption())
    .action(async ({ dir, file, json }: CommonOptions & { file?: string }) => {
      const result = await (file === undefined ? verifyLedgerFile(embeddedLedgerIn(dir)) : verifyExport(file));
      printResult(json, result, () =>
        result.ok
          ? `The ledger is sound: ${result.entries} entries, signed, chained and replayed.\nHead     ${result.head}\nTSO key  ${result.tsoKey}`
          : `The ledger is NOT sound: ${result.fault}`,
      );
      if (!result.ok) process.exitCode = EXIT.atFault;
    });

  audit
    .command('export')
    .description('write the whole ledger as JSON Lines, to be verified elsewhere')
    .addOption(dirOption())
    .requiredOption('--out <file>', 'the file to write; only an earlier export is overwritten')
    .addOption(jsonOption())
    .action(async ({ dir, out, json }: CommonOptions & { out: string }) => {
      const summary = await exportLedgerFile(embeddedLedgerIn(dir), out);
      printResult(json, summary, () => `Wrote ${summary.entries} entries to ${out}.\nHead  ${summary.head}`);
    });
}

function embeddedLedgerIn(dir: string): string {
  if (!existsSync(paths.ledger(dir)) && existsSync(paths.config(dir)) && loadConfig(dir).ledger.kind === 'fabric') {
    throw new InputError(`${dir} uses Fabric; this release replays and exports only the embedded ledger`);
  }
  return paths.ledger(dir);
}
