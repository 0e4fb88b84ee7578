import { HOUR_MS } from '../../../../chaincode/rules/units.js';

/** Meters idle slightly off zero. */
export const IDLE_NOISE_W = 200;
const MIRROR_SHARE = 0.02;

/** Import minus export. An export counts whatever its sign, and once if the import says the same with a minus. */
export function netW(importW: number, signedExportW: number): number {
  const exportW = Math.abs(signedExportW);
  if (importW < 0) return Math.min(importW, -exportW);
  // Some chargers file one value under both names.
  return Math.abs(importW - exportW) <= MIRROR_SHARE * importW ? importW : importW - exportW;
}

/** Finds out a meter that calls charging export: its import register keeps pace with what it says flows out. */
export class Direction {
  private isReversed = false;
  private isBelieved = false;
  /** Since the register last rose; NaN unless all readings since then said export. */
  private exportedWh = Number.NaN;
  private exportW = 0;
  private exportMs = 0;
  private registerWh = Number.NaN;

  /** The draw, turned round if the meter has been found out. */
  corrected(drawW: number, takenMs: number): number {
    if (drawW >= -IDLE_NOISE_W) {
      this.exportW = 0;
      this.exportedWh = Number.NaN;
      return drawW;
    }
    this.exportedWh += (this.exportW * Math.max(0, takenMs - this.exportMs)) / HOUR_MS;
    this.exportW = -drawW;
    this.exportMs = takenMs;
    return this.isReversed ? -drawW : drawW;
  }

  /** A car that turns round between two readings would look like a reversed meter. */
  believe(): void {
    this.isBelieved = true;
  }

  noteRegister(registerWh: number): void {
    const riseWh = registerWh - this.registerWh;
    this.registerWh = registerWh;
    if (riseWh === 0 || this.isBelieved) return;
    // The first rise proves nothing: it may be left over from before the car turned round.
    if (this.exportedWh > 0 && riseWh >= this.exportedWh / 2) this.isReversed = true;
    this.exportedWh = riseWh > 0 && this.exportW > 0 ? 0 : Number.NaN;
  }
}
