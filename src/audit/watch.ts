import { existsSync } from 'node:fs';
import { z } from 'zod';
import type { LedgerRecord } from '../../chaincode/contract/core/records.js';
import type { Ledger } from '../ledger/ledger.js';
import { parseInput } from '../runtime/errors.js';
import { readJsonFile, writeJsonFile } from '../runtime/files.js';

const checkpointSchema = z.strictObject({ version: z.literal(1), checkpoint: z.int().min(0) });

/** Follows the ledger's events. With a checkpoint file, a later run goes on where this one stopped. */
export class RecordWatch {
  private checkpoint = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly checkpointPath: string | undefined,
  ) {
    if (checkpointPath !== undefined && existsSync(checkpointPath)) {
      this.checkpoint = parseInput(checkpointSchema, readJsonFile(checkpointPath, 4_096), checkpointPath).checkpoint;
    }
  }

  /** Hands on each changed record, as it stands now, until there is nothing new. */
  async catchUp(onRecord: (record: LedgerRecord, txId: string) => void, kinds?: readonly string[]): Promise<void> {
    for (;;) {
      const { events, checkpoint } = await this.ledger.changes(this.checkpoint);
      if (checkpoint === this.checkpoint) return;
      // All are fetched before any is handed on, so that a fault halfway repeats none.
      const changed: [LedgerRecord | null, string][] = [];
      for (const { txId, records } of events)
        for (const key of records.filter((key) => kinds?.includes(key.split('/')[1] ?? '') ?? true))
          changed.push([await this.ledger.query('getRecord', { key }), txId]);
      for (const [record, txId] of changed) if (record) onRecord(record, txId);
      this.checkpoint = checkpoint;
      if (this.checkpointPath !== undefined) writeJsonFile(this.checkpointPath, { version: 1, checkpoint });
    }
  }
}
