import { NOMINAL_VOLTAGE_V } from '../../control/steps.js';
import type { Metered, PowerReading } from '../../edge.js';
import type { ChargerClock } from './charger-clock.js';
import { EnergySlope } from './energy-slope.js';
import type { Quantity, Sample } from './samples.js';

/** Values this close in time are one reading, also when they come in several entries or messages. */
const SAME_READING_MS = 900;
/** A better source that spoke this recently silences a poorer one. */
const PREFERENCE_MS = 90_000;
/** Meters idle slightly below zero. */
const LEAST_DRAW_W = -200;
const MOST_DRAW_W = 4_000_000;

/**
 * One quantity's newest reading. It is changed in place: what lives from one message to the next is copied by the
 * garbage collector, which in a large pool costs more than reading the message.
 */
class Latest {
  stampMs = Number.NEGATIVE_INFINITY;
  takenMs = Number.NEGATIVE_INFINITY;
  outletHeardMs = Number.NEGATIVE_INFINITY;
  /** It is in the message that is being read. */
  isFresh = false;
  /** Index 0 is the whole connector, 1 to 3 are the lines. NaN is no value. */
  readonly values = [Number.NaN, Number.NaN, Number.NaN, Number.NaN];

  get hasLines(): boolean {
    return !(Number.isNaN(this.values[1]) && Number.isNaN(this.values[2]) && Number.isNaN(this.values[3]));
  }

  get total(): number {
    return Number.isNaN(this.values[0]) ? this.at(1) + this.at(2) + this.at(3) : this.at(0);
  }

  at(line: number): number {
    return this.values[line] || 0;
  }
}

/** Turns one connector's samples, in whatever shape they come, into watts. */
export class ConnectorMeter {
  private readonly latest: Readonly<Record<Quantity, Latest>> = {
    powerW: new Latest(),
    energyWh: new Latest(),
    currentA: new Latest(),
    voltageV: new Latest(),
    socPct: new Latest(),
  };
  private readonly slope = new EnergySlope();
  private powerTakenMs = Number.NEGATIVE_INFINITY;

  /** What these samples tell of the present; history among them is left out. */
  take(samples: readonly Sample[], clock: ChargerClock, receivedMs: number): Metered {
    for (const { quantity, isAtOutlet } of samples) if (isAtOutlet) this.latest[quantity].outletHeardMs = receivedMs;
    for (const sample of samples) this.keep(sample, clock, receivedMs);
    const { energyWh: energy, currentA: current, socPct } = this.latest;
    const soc = socPct.isFresh ? (socPct.values[0] ?? Number.NaN) : Number.NaN;
    const metered = {
      power: this.powerFrom(receivedMs),
      registerWh: energy.isFresh ? energy.total : undefined,
      currentA: current.isFresh && current.hasLines ? Math.max(current.at(1), current.at(2), current.at(3)) : undefined,
      socPct: soc >= 0 && soc <= 100 ? soc : undefined,
    };
    for (const { quantity } of samples) this.latest[quantity].isFresh = false;
    return metered;
  }

  /** A connector that stopped or paused draws nothing, whatever its meter last said. */
  inferZero(takenMs: number, receivedMs: number): PowerReading | undefined {
    this.slope.reset();
    return this.reading(0, takenMs, receivedMs, 'status');
  }

  private keep(sample: Sample, clock: ChargerClock, receivedMs: number): void {
    const latest = this.latest[sample.quantity];
    // Beside a reading at the outlet, one at the inlet is the house's.
    const hasOutlet = receivedMs - latest.outletHeardMs <= PREFERENCE_MS;
    const takenMs = clock.liveTimeMs(sample.stampMs, receivedMs);
    if (takenMs === null || (hasOutlet && !sample.isAtOutlet)) return;
    const stampMs = sample.stampMs ?? receivedMs;
    const isSameReading = Math.abs(stampMs - latest.stampMs) <= SAME_READING_MS;
    // Both stamps may lie in the future and be taken as now; only then does the older lose at an equal time.
    if (!isSameReading && takenMs <= latest.takenMs && stampMs < latest.stampMs) return;
    if (!isSameReading || takenMs - latest.takenMs > SAME_READING_MS) {
      latest.stampMs = stampMs;
      latest.takenMs = takenMs;
      for (let line = 0; line < latest.values.length; line++) latest.values[line] = Number.NaN;
    }
    latest.values[sample.line] = sample.value;
    latest.isFresh = true;
  }

  private powerFrom(receivedMs: number): PowerReading | undefined {
    const { powerW: power, currentA: current, energyWh: energy } = this.latest;
    if (power.isFresh) return this.reading(power.total, power.takenMs, receivedMs, 'meter');
    if (receivedMs - power.takenMs <= PREFERENCE_MS) return undefined;
    if (current.isFresh) return this.reading(this.voltsTimesAmps(current), current.takenMs, receivedMs, 'current');
    if (!energy.isFresh || receivedMs - current.takenMs <= PREFERENCE_MS) return undefined;
    const estimateW = this.slope.estimateW(energy.stampMs, energy.total);
    return estimateW === null ? undefined : this.reading(estimateW, energy.takenMs, receivedMs, 'energy');
  }

  private voltsTimesAmps(current: Latest): number {
    const volts = this.latest.voltageV;
    const lineW = (line: number): number =>
      current.at(line) * (volts.at(line) || volts.at(0) || volts.at(1) || NOMINAL_VOLTAGE_V);
    return current.hasLines ? lineW(1) + lineW(2) + lineW(3) : lineW(0);
  }

  private reading(
    drawW: number,
    takenMs: number,
    receivedMs: number,
    source: PowerReading['source'],
  ): PowerReading | undefined {
    // Stamps have whole seconds, so a reading may look slightly older than the status that came before it.
    if (drawW < LEAST_DRAW_W || drawW > MOST_DRAW_W || takenMs < this.powerTakenMs - 1_000) return undefined;
    this.powerTakenMs = takenMs;
    return { drawW: Math.max(0, Math.round(drawW)), takenMs, receivedMs, source };
  }
}
