// `afrr-gateway/ledger`. Every name here keeps working in later releases; docs/library.md lists them.

import type { Applied, TransactionArgs, TransactionName } from '../../chaincode/contract/contract.js';
import { exportSource } from '../audit/verify/export.js';
import { type AuditResult, verifyLedger } from '../audit/verify/verify-ledger.js';
import { loadConfig } from '../deployment/config.js';
import { openLedger as openWith } from '../deployment/party.js';
import type { Ledger } from '../ledger/ledger.js';
import { systemSecrets } from '../runtime/random.js';

export type {
  Applied,
  QueryArgs,
  QueryName,
  QueryResult,
  TransactionArgs,
  TransactionName,
} from '../../chaincode/contract/contract.js';
export type { LedgerRecord, RecordByKind, RecordKind } from '../../chaincode/contract/core/records.js';
export { Refusal } from '../../chaincode/contract/core/refusal.js';
export { type IspSummary, judgedIsps } from '../audit/isp-summary.js';
export { EmbeddedLedger, foundEmbeddedLedger } from '../ledger/embedded/embedded-ledger.js';
export { LedgerUnreachable, OutcomeUnknown, recordsOf } from '../ledger/ledger.js';
export { commitmentOf } from '../market/messages.js';
export { signStatement } from '../market/witness-messages.js';
export { generateKeyPem, type Signer, signerFromPem } from '../runtime/signing.js';
export type { AuditResult, Ledger };

/** The ledger of a data folder, embedded or on Fabric, as one party. */
export async function openLedger(dir: string, role: 'tso' | 'bsp' | 'dso' | 'auditor'): Promise<Ledger> {
  return openWith(dir, loadConfig(dir), role);
}

/** To try again after a fault, give the same `id` both times: the contract applies an id once. */
export function submit<Name extends TransactionName>(
  ledger: Ledger,
  name: Name,
  args: TransactionArgs<Name>,
  id: string = systemSecrets(),
): Promise<Applied> {
  return ledger.submit({ id, name, argsJson: JSON.stringify(args) });
}

/** As `afrr audit verify --file`. */
export async function verifyExport(path: string, earlierHead?: string): Promise<AuditResult> {
  return verifyLedger(await exportSource(path), { earlierHead });
}
