import type { Metered, PowerReading } from '../../edge.js';

// Most readings repeat the one before. Such a one is recorded at once, but the session hears only of the last in a
// row: in a large pool, visiting a session's memory costs more than all else that is done with a reading.

/** A meter's noise, and under the least change that the session would learn from. */
const SAME_SHARE = 0.015;

/** Part of a connector. */
export interface Repeats {
  /** Small, and no other connector's. */
  readonly number: number;
  /** Negative while no row is under way. */
  repeatedW: number;
  repeatedSource: PowerReading['source'];
  repeatedSocPct: number | undefined;
  aside: Metered | null;
}

/** Whether the reading is one, and has been put aside. */
export function putAside(repeats: Repeats, metered: Metered): boolean {
  const { power } = metered;
  if (power === undefined || (metered.socPct ?? repeats.repeatedSocPct) !== repeats.repeatedSocPct) return false;
  const { repeatedW } = repeats;
  if (
    repeatedW < 0 ||
    Math.abs(power.drawW - repeatedW) > SAME_SHARE * repeatedW ||
    power.source !== repeats.repeatedSource
  )
    return false;
  repeats.aside = metered;
  return true;
}

/** After a reading from which the session has nothing more to learn. */
export function expectRepeats(repeats: Repeats, reading: PowerReading, socPct: number | undefined): void {
  repeats.repeatedW = Math.round(reading.drawW);
  repeats.repeatedSource = reading.source;
  repeats.repeatedSocPct = socPct;
}

/** Ends the row, and gives its last reading. */
export function takeAside(repeats: Repeats): Metered | null {
  const { aside } = repeats;
  repeats.aside = null;
  repeats.repeatedW = -1;
  return aside;
}
