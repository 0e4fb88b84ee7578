import { exportSource } from '../../../audit/verify/export.js';
import type { Source } from '../../../audit/verify/source.js';
import { type AuditResult, withReplayed } from '../../../audit/verify/verify-ledger.js';
import { openSource, withLedger } from '../../../deployment/party.js';
import type { LedgerHost, LedgerReader } from '../../../ledger/ledger.js';
import { say } from '../../output.js';
import type { AuditFlags } from './flags.js';

export type AuditedLedger = LedgerReader & Pick<LedgerHost, 'evaluate'>;

type Place = Pick<AuditFlags, 'dir' | 'file'>;

export const sourceOf = ({ dir, file }: Place): Promise<Source> =>
  file === undefined ? openSource(dir, 'auditor') : exportSource(file);

/** An export is always verified first, and the answers come from its replay. `head` is null for answers that are not. */
export async function asAuditor(
  flags: Place & Pick<AuditFlags, 'verify' | 'state'>,
  work: (ledger: AuditedLedger, head: string | null) => Promise<void>,
): Promise<void> {
  if (flags.file === undefined && !flags.verify) {
    await withLedger(flags.dir, 'auditor', (ledger) => work(ledger, null));
    return say(
      'Unchecked: this is what the ledger has stored. With --verify it comes from a replay of the signed entries.',
    );
  }
  const answer = async (ledger: AuditedLedger, { head }: AuditResult): Promise<void> => {
    await work(ledger, head);
    say(`Verified up to the head ${head}.`);
  };
  return withReplayed(await sourceOf(flags), answer, { statePath: flags.state });
}
