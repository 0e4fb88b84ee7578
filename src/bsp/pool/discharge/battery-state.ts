/** What is kept of a car that can give energy back. Its levels are those of `surelyChargedWh`, so 0 is the arrival. */
export interface Battery {
  /** Out through the meter: at our command, and in all. */
  dischargedWh: number;
  exportedWh: number;
  /** The two ways in which that is counted, and up to when. */
  byPowerWh: number;
  byRegisterWh: number;
  exportRegisterWh: number | null;
  countedMs: number;
  /** Our latest discharge, until the meter has shown it over. */
  order: { readonly powerW: number; readonly untilMs: number } | null;
  /** How often it has turned from charging to discharging, and when it last stopped; null once it may charge again. */
  turns: number;
  stoppedMs: number | null;
  /** The most that it has turned out to give. */
  mostW: number | null;
  soc: { readonly pct: number; readonly atWh: number } | null;
  /** The level at which it stopped charging by itself. */
  fullAtWh: number | null;
  /** From the car's own word: the level then, its own lowest, and its size as far as that follows. */
  needsAtWh: number;
  carsLowestWh: number | null;
  leastSizeWh: number | null;
  /** As `chargedWh`. */
  targetWh: number | null;
}
