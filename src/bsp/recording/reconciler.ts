import { DAY_MS } from '../../../chaincode/rules/units.js';
import { pseudonymsByAsset } from '../../audit/trails.js';
import type { LedgerReader } from '../../ledger/ledger.js';
import type { Outbox } from '../../ledger/outbox.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import { messageOf } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import type { Difference } from './recorder.js';

const MENDED = 'mended';

export interface ReconcilerParts {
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
  private isLooking = false;

  constructor(private readonly parts: ReconcilerParts) {
    this.progress = new Documents(parts.database, 'reconciliation');
  }

  get isDue(): boolean {
    return this.lastRefused() > (this.progress.get(MENDED) ?? 0);
  }

  /** A ledger or disk that fails is reported elsewhere, and the next call tries again. */
  async tend(nowMs: number): Promise<void> {
    if (this.isLooking) return;
    this.isLooking = true;
    try {
      if (this.isDue) await this.reconcile(nowMs);
    } catch (error) {
      this.parts.logger.warn({ fault: messageOf(error) }, 'could not compare the pool with the ledger');
    }
    this.isLooking = false;
  }

  private lastRefused(): number {
    return this.parts.outbox.lastRefused(['logSessions', 'logReadings']);
  }

  private async reconcile(nowMs: number): Promise<void> {
    const { bsp, ledger, outbox, logger, writtenAssets, mend } = this.parts;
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
    mend({ unlisted, stranded: [...stranded.values()], lastAsset });
    this.progress.put(MENDED, refused);
    logger.warn({ listedAnew: unlisted.length, closed: stranded.size }, 'reconciled the pool with the ledger');
  }
}
