import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { JudgedSample } from '../../../chaincode/rules/verifier.js';
import { type ChartSample, chartSampleOf } from '../../report/chart-sample.js';
import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';

/** While the disk fails, older samples than these are dropped. */
const MAX_UNSAVED = 2_000;

/** The gateway's own record of its samples, for the console. The ledger has only those under a bid. */
export class Telemetry {
  /** How many of the latest samples, in a row. */
  samplesOutOfBand = 0;
  private readonly stored: Documents<ChartSample[]>;
  private unsaved: ChartSample[] = [];

  constructor(database: Database) {
    this.stored = new Documents(database, 'samples');
  }

  note(tMs: number, poolW: number | null, judged: JudgedSample | null): void {
    this.samplesOutOfBand = judged === null || judged.state === 'in' ? 0 : this.samplesOutOfBand + 1;
    if (this.unsaved.push(judged ? chartSampleOf(judged) : [tMs, 0, null, null, null, poolW]) > MAX_UNSAVED)
      this.unsaved.shift();
  }

  /** Call it in a database transaction, and `saved` once that commits. */
  save(): void {
    const lastMs = this.unsaved.at(-1)?.[0];
    if (lastMs === undefined) return;
    this.stored.put(timeKey(lastMs), this.unsaved);
  }

  saved(): void {
    this.unsaved = [];
  }

  forgetBefore(tMs: number): void {
    this.stored.deleteBefore(timeKey(tMs));
  }

  /** The time of the first stored sample from `fromMs` on. */
  firstStoredMs(fromMs: number): number | undefined {
    const [key] = this.stored.keysAfter(timeKey(fromMs - 1), 1);
    return this.stored.get(key ?? '')?.find(([tMs]) => tMs >= fromMs)?.[0];
  }

  between(fromMs: number, untilMs: number): ChartSample[] {
    const stored = this.stored.between(timeKey(fromMs), timeKey(untilMs + DAY_MS / 24)).flat();
    return [...stored, ...this.unsaved].filter(([tMs]) => tMs >= fromMs && tMs < untilMs);
  }
}
