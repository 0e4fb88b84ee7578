import { DAY_MS } from '../../../chaincode/rules/units.js';
import { pseudonymsByAsset } from '../../audit/trails.js';
import { type LedgerReader, unlessLedgersFault } from '../../ledger/ledger.js';
import type { Outbox } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import type { Difference } from './recorder.js';

const MENDED = 'mended';

export interface ReconcilerDeps {
  readonly bsp: string;
  readonly database: Database;
  readonly ledger: LedgerReader;
  readonly outbox: Outbox;
  readonly logger: Logger;
  /** The assets that the records written so far leave in the pool. */
  readonly writtenAssets: () => ReadonlySet<number>;
  readonly mend: (difference: Difference) => void;
}

/** After a refusal the ledger may hold another pool than the gateway does, and would then refuse every window. */
export class Reconciler {
  private readonly progress: Documents<number>;

  constructor(private readonly deps: ReconcilerDeps) {
    this.progress = new Documents(deps.database, 'reconciliation');
  }

  get isDue(): boolean {
    return this.lastRefused() > (this.progress.get(MENDED) ?? 0);
  }

  async tend(nowMs: number): Promise<void> {
    if (this.isDue) await this.reconcile(nowMs).catch(unlessLedgersFault);
  }

  private lastRefused(): number {
    return this.deps.outbox.lastRefused(['logSessions', 'logReadings']);
  }

  private async reconcile(nowMs: number): Promise<void> {
    const { bsp, database, ledger, outbox, logger, writtenAssets, mend } = this.deps;
    // Records that wait for the disk are not in the outbox yet.
    database.flush();
    if (outbox.status().pending > 0) return;
    const [refused, appliedId, written] = [this.lastRefused(), outbox.lastAppliedId(), writtenAssets()];
    // The answer of a peer that is behind would be of another moment than ours.
    if (appliedId !== undefined && (await ledger.query('getReceipt', { id: appliedId })) === null) return;
    const { assets, lastAsset } = await ledger.query('getRoster', { bsp, atMs: nowMs + DAY_MS });
    if (outbox.status().pending > 0 || outbox.lastAppliedId() !== appliedId) return;
    const listed = new Set(assets);
    const unlisted = [...written].filter((asset) => !listed.has(asset));
    const stranded = await pseudonymsByAsset(
      ledger,
      bsp,
      assets.filter((asset) => !written.has(asset)),
    );
    database.eventually(() => {
      mend({ unlisted, stranded: [...stranded.values()], lastAsset });
      this.progress.put(MENDED, refused);
    });
    logger.warn({ listedAnew: unlisted.length, closed: stranded.size }, 'reconciled the pool with the ledger');
  }
}
