import type { Command } from 'commander';
import { NOT_ATTESTED } from '../../../audit/attestation.js';
import { exportLedger } from '../../../audit/verify/export.js';
import { type AuditResult, verifyLedger } from '../../../audit/verify/verify-ledger.js';
import { openSource } from '../../../deployment/party.js';
import { dateAndTime } from '../../../report/format.js';
import { type CommonOptions, dirOption, jsonOption, matching } from '../../options.js';
import { EXIT, printResult, say } from '../../output.js';
import { sourceOf } from './as-auditor.js';
import { fileOption, stateOption } from './flags.js';

const PROGRESS_EVERY = 5_000;
const FAULTY_ISPS_NAMED = 20;

export function addVerifyAndExportCommands(audit: Command): void {
  audit
    .command('verify')
    .description('check the chain and the signatures, and replay every transaction; exit 1 if anything differs')
    .addOption(dirOption())
    .addOption(fileOption())
    .option(
      '--head <hash>',
      'of an earlier check; the ledger must still hold it',
      matching(/^[0-9a-f]{64}$/i, '64 hex digits'),
    )
    .addOption(stateOption())
    .addOption(jsonOption())
    .action(
      async ({ dir, file, head, state, json }: CommonOptions & { file?: string; head?: string; state?: string }) => {
        const result = await verifyLedger(await sourceOf({ dir, file }), {
          earlierHead: head?.toLowerCase(),
          statePath: state,
          onProgress: (entries) => entries % PROGRESS_EVERY === 0 && say(`${entries} checked`),
        });
        printResult(json, result, () => resultText(result));
        if (!result.ok) process.exitCode = EXIT.atFault;
      },
    );

  audit
    .command('export')
    .description('write the whole ledger as JSON Lines, to be verified elsewhere')
    .addOption(dirOption())
    .requiredOption('--out <file>', 'the file to write; only an earlier export is overwritten')
    .addOption(jsonOption())
    .action(async ({ dir, out, json }: CommonOptions & { out: string }) => {
      const entries = await exportLedger(await openSource(dir, 'auditor'), out);
      printResult(
        json,
        { entries },
        () => `Wrote ${entries} entries to ${out}. Check it with: afrr audit verify --file ${out}`,
      );
    });
}

function resultText({
  ok,
  fault,
  ledger,
  entries,
  entriesBefore,
  transactions,
  genesis,
  head,
  tso,
  isTsoAttested,
  judgedUnderFaultyRules,
}: AuditResult): string {
  if (!ok) return `The ledger is NOT sound: ${fault}`;
  return [
    `The ledger is sound: ${entries} ${ledger === 'fabric' ? 'blocks' : 'entries'} signed and chained, ${transactions} transactions replayed.`,
    ...(entriesBefore > 0 ? [`The first ${entriesBefore} were checked earlier, and were not read again.`] : []),
    isTsoAttested === false ? `Founder  ${tso}` : `TSO      ${tso}`,
    `Genesis  ${genesis}`,
    `Head     ${head}   (keep it, and pass it as --head next time)`,
    ...(isTsoAttested === false ? ['', NOT_ATTESTED] : []),
    ...version1Lines(judgedUnderFaultyRules),
  ].join('\n');
}

function version1Lines(isps: AuditResult['judgedUnderFaultyRules']): string[] {
  if (isps.length === 0) return [];
  const names = isps.slice(0, FAULTY_ISPS_NAMED).map(({ bsp, startMs }) => `  ${dateAndTime(startMs)} ${bsp}`);
  return [
    '',
    `${isps.length} ISPs were judged by version 1 of the contract, whose rules have since been found faulty:`,
    ...names,
    ...(isps.length > names.length ? [`  and ${isps.length - names.length} more, which --json lists`] : []),
  ];
}
