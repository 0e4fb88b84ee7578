import { entrySchema } from '../ledger/embedded/entry.js';
import { LedgerFile } from '../ledger/embedded/ledger-file.js';
import { codeOf, messageOf } from '../runtime/errors.js';
import { type AuditResult, Replay } from './replay.js';

/** Checks an embedded ledger in place. Parties may go on writing meanwhile. */
export async function verifyLedgerFile(path: string): Promise<AuditResult> {
  const file = new LedgerFile(path, 'existing');
  const replay = new Replay();
  try {
    file.database.freeze();
    for (const row of file.entries()) {
      const entry = entrySchema.safeParse(row);
      const fault = entry.success ? await replay.take(entry.data) : `entry ${row.seq}: it is malformed`;
      if (fault !== null) return replay.finish(fault);
    }
    return replay.finish(replay.faultInState(file.state()));
  } catch (error) {
    if (!codeOf(error)?.startsWith('SQLITE')) throw error;
    return replay.finish(`the file is damaged: ${messageOf(error)}`);
  } finally {
    file.database.close();
  }
}
