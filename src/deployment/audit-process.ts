// The process in which the API's checks and exports run. It takes one task, and writes an export to standard output.
import { once } from 'node:events';
import { constants, setPriority } from 'node:os';
import { pipeline } from 'node:stream/promises';
import { exportLines } from '../audit/verify/export.js';
import { type AuditResult, verifyLedger } from '../audit/verify/verify-ledger.js';
import { LedgerUnreachable } from '../ledger/ledger.js';
import { InputError, messageOf } from '../runtime/errors.js';
import { limitHeapGrowth } from '../runtime/heap.js';
import { openSource } from './party.js';

export type AuditTask =
  | { readonly type: 'verify'; readonly dir: string; readonly earlierHead?: string; readonly statePath?: string }
  | { readonly type: 'export'; readonly dir: string };

export type AuditReply =
  | { readonly type: 'verified'; readonly result: AuditResult }
  | { readonly type: 'exporting' }
  | { readonly type: 'unreachable' | 'refused' | 'failed'; readonly message: string };

const reply = (message: AuditReply): Promise<unknown> =>
  new Promise((resolve) => process.send?.(message, undefined, {}, resolve));

process.on('disconnect', () => process.exit(1));
setPriority(constants.priority.PRIORITY_LOW);
limitHeapGrowth();
const [task] = (await once(process, 'message')) as [AuditTask];
try {
  const source = await openSource(task.dir, 'bsp');
  if (task.type === 'verify') await reply({ type: 'verified', result: await verifyLedger(source, task) });
  else {
    await reply({ type: 'exporting' });
    await pipeline(exportLines(source), process.stdout, { end: false });
  }
  process.stdout.write('', () => process.exit(0));
} catch (error) {
  const type = error instanceof LedgerUnreachable ? 'unreachable' : error instanceof InputError ? 'refused' : 'failed';
  await reply({ type, message: messageOf(error) });
  process.exit(1);
}
