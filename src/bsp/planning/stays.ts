/** The accepted chance that a car under a standing wish leaves with less than charging at once would have given. */
export const MISS_CHANCE = 0.04;
const [SPARE_MS, STAY_MS, TAKEN_WH, WEIGHT, ROW] = [0, 1, 2, 3, 4];

/** One way in which a session may go. */
export interface Stay {
  readonly stayMs: number;
  /** How long its charge could be put off unnoticed. */
  readonly spareMs: number;
  readonly takenWh: number;
  readonly weight: number;
}

/** The ways in which one session may go, least spare time first. Packed, since every session has some hundreds. */
export class Stays {
  private readonly rows: Float32Array;

  constructor(stays: readonly Stay[]) {
    this.rows = new Float32Array(ROW * stays.length);
    stays
      .toSorted((a, b) => a.spareMs - b.spareMs)
      .forEach(({ spareMs, stayMs, takenWh, weight }, i) => {
        this.rows.set([spareMs, stayMs, takenWh, weight], ROW * i);
      });
  }

  /** The spare time that nearly all have, of those that are still possible. */
  spareMs(stayedMs: number, chargedWh: number): number {
    const { rows } = this;
    const weightAt = (row: number): number =>
      (rows[row + STAY_MS] as number) > stayedMs && (rows[row + TAKEN_WH] as number) > chargedWh
        ? (rows[row + WEIGHT] as number)
        : 0;
    let riskLeft = 0;
    for (let row = 0; row < rows.length; row += ROW) riskLeft += MISS_CHANCE * weightAt(row);
    for (let row = 0; row < rows.length; row += ROW) {
      riskLeft -= weightAt(row);
      if (riskLeft < 0) return rows[row + SPARE_MS] as number;
    }
    return 0;
  }
}
