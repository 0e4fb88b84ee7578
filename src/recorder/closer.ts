import { Documents, timeKey } from '../runtime/documents.js';
import type { RecorderDeps } from './log-deps.js';

/** Closes each ISP that had a bid or an activation, once the BSP has had its time to log. */
export class Closer {
  private readonly openIspsMs: Documents<number>;

  constructor(private readonly deps: RecorderDeps) {
    this.openIspsMs = new Documents(deps.database, 'open-isps');
  }

  note(ispStartMs: number): void {
    this.openIspsMs.put(timeKey(ispStartMs), ispStartMs);
  }

  closeDue(nowMs: number): void {
    const { bsp, journal, database, rulebookAt } = this.deps;
    for (const ispStartMs of this.openIspsMs.all()) {
      const { ispMs, windowMs, closeAfterMs } = rulebookAt(ispStartMs);
      // A window more at least, so that the ISP's last one is logged first.
      if (nowMs < ispStartMs + ispMs + Math.max(closeAfterMs, windowMs)) continue;
      database.transaction(() => {
        journal.add('closeIsp', { bsp, ispStartMs, atMs: nowMs });
        this.openIspsMs.delete(timeKey(ispStartMs));
      });
    }
  }
}
