import type { Command } from 'commander';
import { periodReport } from '../../../audit/period-report.js';
import { requireParty } from '../../../audit/search.js';
import { type AuditResult, withReplayed } from '../../../audit/verify/verify-ledger.js';
import type { LedgerReader } from '../../../ledger/ledger.js';
import { InputError } from '../../../runtime/errors.js';
import { writeTextFile } from '../../../runtime/files.js';
import { dirOption } from '../../options.js';
import { say } from '../../output.js';
import { dayOrMonth, zoneOption } from '../../times.js';
import { sourceOf } from './as-auditor.js';
import { type AuditFlags, fileOption, stateOption } from './flags.js';

type Flags = AuditFlags & { readonly bsp?: string; readonly out?: string };

export function addReportCommand(audit: Command): void {
  audit
    .command('report')
    .description("verify the ledger, and write a day's or a month's verdicts and money as one HTML page")
    .argument('<period>', 'a day or a month, such as 2026-01-15, 2026-01, yesterday or last-month')
    .option('--out <file>', 'afrr-audit-PERIOD.html without it')
    .option('--bsp <name>', 'only this BSP')
    .addOption(dirOption())
    .addOption(fileOption())
    .addOption(stateOption())
    .addOption(zoneOption())
    .action(writeReport);
}

async function writeReport(period: string, { out = `afrr-audit-${period}.html`, ...flags }: Flags): Promise<void> {
  const frame = { ...dayOrMonth(flags.zone, period), zone: flags.zone };
  if (!/\.html?$/i.test(out)) throw new InputError('--out must end in .html');
  const write = async (ledger: LedgerReader, verified: AuditResult): Promise<void> => {
    await requireParty(ledger, flags.bsp);
    writeTextFile(out, await periodReport(ledger, frame, verified, flags.bsp));
    say(`Wrote ${out}, from the ledger as verified up to the head ${verified.head}.`);
  };
  await withReplayed(await sourceOf(flags), write, { statePath: flags.state });
}
