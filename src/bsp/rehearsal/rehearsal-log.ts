import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';
import type { Rehearsal, RehearsalSample } from './record.js';

const LATEST = 'latest';
/** A crash loses fewer samples than this. */
const SAMPLES_PER_WRITE = 5;

/** The latest rehearsal and its samples, in the gateway's own database. The ledger gets nothing of it. */
export class RehearsalLog {
  latest: Rehearsal | null;
  private readonly stored: Documents<Rehearsal>;
  private readonly storedSamples: Documents<RehearsalSample[]>;
  private samples: RehearsalSample[];
  private written: number;

  constructor(private readonly database: Database) {
    this.stored = new Documents(database, 'rehearsal');
    this.storedSamples = new Documents(database, 'rehearsal-samples');
    this.latest = this.stored.get(LATEST) ?? null;
    this.samples = this.storedSamples.all().flat();
    this.written = this.samples.length;
  }

  /** Takes the place of the one before. Throws if the database refuses. */
  open(rehearsal: Rehearsal): void {
    this.database.transaction(() => {
      this.storedSamples.clear();
      this.stored.put(LATEST, rehearsal);
    });
    [this.latest, this.samples, this.written] = [rehearsal, [], 0];
  }

  change(changes: Partial<Rehearsal>): void {
    if (this.latest === null) return;
    const changed = { ...this.latest, ...changes };
    this.latest = changed;
    this.writeSamples();
    this.database.eventually(() => this.stored.put(LATEST, changed));
  }

  add(sample: RehearsalSample): void {
    if (this.samples.push(sample) - this.written >= SAMPLES_PER_WRITE) this.writeSamples();
  }

  samplesAfter(afterMs: number): RehearsalSample[] {
    return this.samples.slice(this.samples.findLastIndex(([tMs]) => tMs <= afterMs) + 1);
  }

  private writeSamples(): void {
    const unwritten = this.samples.slice(this.written);
    const [first] = unwritten;
    this.written = this.samples.length;
    if (first) this.database.eventually(() => this.storedSamples.put(timeKey(first[0]), unwritten));
  }
}
