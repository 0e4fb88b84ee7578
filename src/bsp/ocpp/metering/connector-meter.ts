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

/** One quantity's newest reading. Index 0 is the whole connector, 1 to 3 are the lines. */
interface Latest {
  readonly stampMs: number;
  readonly takenMs: number;
  readonly values: (number | undefined)[];
}

const linesOf = ({ values }: Latest): number[] => values.slice(1).filter((value) => value !== undefined);
const totalOf = (latest: Latest): number => latest.values[0] ?? linesOf(latest).reduce((sum, value) => sum + value, 0);

/** Turns one connector's samples, in whatever shape they come, into watts. */
export class ConnectorMeter {
  private readonly latest = new Map<Quantity, Latest>();
  private readonly outletHeardMs = new Map<Quantity, number>();
  private readonly slope = new EnergySlope();
  private powerTakenMs = Number.NEGATIVE_INFINITY;

  /** What these samples tell of the present; history among them is left out. */
  take(samples: readonly Sample[], clock: ChargerClock, receivedMs: number): Metered {
    for (const { quantity, isAtOutlet } of samples) if (isAtOutlet) this.outletHeardMs.set(quantity, receivedMs);
    const fresh = new Map<Quantity, Latest>();
    for (const sample of samples) {
      const latest = this.keep(sample, clock, receivedMs);
      if (latest) fresh.set(sample.quantity, latest);
    }
    const [energy, current, soc] = [fresh.get('energyWh'), fresh.get('currentA'), fresh.get('socPct')?.values[0]];
    const linesA = current ? linesOf(current) : [];
    return {
      power: this.powerFrom(fresh, receivedMs),
      registerWh: energy && totalOf(energy),
      currentA: linesA.length > 0 ? Math.max(...linesA) : undefined,
      socPct: soc !== undefined && soc >= 0 && soc <= 100 ? soc : undefined,
    };
  }

  /** A connector that stopped or paused draws nothing, whatever its meter last said. */
  inferZero(takenMs: number, receivedMs: number): PowerReading | undefined {
    this.slope.reset();
    return this.reading(0, takenMs, receivedMs, 'status');
  }

  private keep(sample: Sample, clock: ChargerClock, receivedMs: number): Latest | null {
    const { quantity, line, value } = sample;
    // Beside a reading at the outlet, one at the inlet is the house's.
    const hasOutlet = receivedMs - (this.outletHeardMs.get(quantity) ?? Number.NEGATIVE_INFINITY) <= PREFERENCE_MS;
    const takenMs = clock.liveTimeMs(sample.stampMs, receivedMs);
    if (takenMs === null || (hasOutlet && !sample.isAtOutlet)) return null;
    const stampMs = sample.stampMs ?? receivedMs;
    let latest = this.latest.get(quantity);
    const isSameReading = latest !== undefined && Math.abs(stampMs - latest.stampMs) <= SAME_READING_MS;
    if (latest && !isSameReading && takenMs <= latest.takenMs && stampMs < latest.stampMs) {
      // Both stamps may lie in the future and be taken as now; only then does the older lose at an equal time.
      return null;
    }
    if (latest === undefined || !isSameReading || takenMs - latest.takenMs > SAME_READING_MS) {
      latest = { stampMs, takenMs, values: [] };
      this.latest.set(quantity, latest);
    }
    latest.values[line] = value;
    return latest;
  }

  private powerFrom(fresh: ReadonlyMap<Quantity, Latest>, receivedMs: number): PowerReading | undefined {
    const spokeLately = (quantity: Quantity): boolean =>
      receivedMs - (this.latest.get(quantity)?.takenMs ?? Number.NEGATIVE_INFINITY) <= PREFERENCE_MS;
    const power = fresh.get('powerW');
    if (power) return this.reading(totalOf(power), power.takenMs, receivedMs, 'meter');
    if (spokeLately('powerW')) return undefined;

    const current = fresh.get('currentA');
    if (current) return this.reading(this.voltsTimesAmps(current), current.takenMs, receivedMs, 'current');
    const energy = fresh.get('energyWh');
    if (energy === undefined || spokeLately('currentA')) return undefined;
    const estimateW = this.slope.estimateW(energy.stampMs, totalOf(energy));
    return estimateW === null ? undefined : this.reading(estimateW, energy.takenMs, receivedMs, 'energy');
  }

  private voltsTimesAmps(current: Latest): number {
    const volts = this.latest.get('voltageV')?.values ?? [];
    const lineW = (amps: number | undefined, line: number): number =>
      (amps ?? 0) * (volts[line] || volts[0] || volts[1] || NOMINAL_VOLTAGE_V);
    if (linesOf(current).length === 0) return lineW(current.values[0], 0);
    return [1, 2, 3].reduce((sumW, line) => sumW + lineW(current.values[line], line), 0);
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
