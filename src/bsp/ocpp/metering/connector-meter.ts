import { NOMINAL_VOLTAGE_V } from '../../control/steps.js';
import type { Metered, PowerReading } from '../../edge.js';
import type { ChargerClock } from './charger-clock.js';
import { Direction, IDLE_NOISE_W, netW } from './direction.js';
import { EnergySlope } from './energy-slope.js';
import { Latest, SAME_READING_MS } from './latest.js';
import { PhaseCount } from './phase-count.js';
import type { Quantity, Sample } from './samples.js';

/** A better source that spoke this recently silences a poorer one. */
const PREFERENCE_MS = 90_000;
const MOST_DRAW_W = 4_000_000;
const IDLE_NOISE_A = 1;
/** A higher current without a phase, on what looks like one phase, may be the sum of three. */
const MOST_ON_ONE_LINE_A = 34;
/** A higher voltage on AC is the one between lines. */
const MOST_TO_NEUTRAL_V = 300;

/** Turns one connector's samples, in whatever shape they come, into watts. */
export class ConnectorMeter {
  private readonly latest: Readonly<Record<Quantity, Latest>> = {
    powerW: new Latest(),
    exportW: new Latest(),
    energyWh: new Latest(),
    exportWh: new Latest(),
    currentA: new Latest(),
    exportA: new Latest(),
    voltageV: new Latest(),
    socPct: new Latest(),
  };
  private readonly slope = new EnergySlope();
  private direction = new Direction();
  /** Only for a charger that gives one current and no power. */
  private phaseCount: PhaseCount | null = null;
  private peakLoneA = 0;
  /** It has reported an export current while its power said that the car was charging. */
  private mislabelsCurrent = false;
  private powerTakenMs = Number.NEGATIVE_INFINITY;
  private wasExporting = false;

  /** What these samples tell of the present; history among them is left out. */
  take(samples: readonly Sample[], clock: ChargerClock, receivedMs: number): Metered {
    for (const { quantity, isAtOutlet } of samples) if (isAtOutlet) this.latest[quantity].outletHeardMs = receivedMs;
    for (const sample of samples) this.keep(sample, clock, receivedMs);
    const { energyWh: energy, exportWh, socPct } = this.latest;
    const soc = socPct.isFresh ? (socPct.values[0] ?? Number.NaN) : Number.NaN;
    const power = this.powerFrom(receivedMs);
    const metered = {
      power,
      registerWh: energy.isFresh ? energy.total : undefined,
      exportRegisterWh: exportWh.isFresh ? exportWh.total : undefined,
      currentA: this.lineCurrentA(power),
      socPct: soc >= 0 && soc <= 100 ? soc : undefined,
    };
    for (const { quantity } of samples) this.latest[quantity].isFresh = false;
    return metered;
  }

  /** A connector that stopped or paused draws nothing, whatever its meter last said. */
  inferZero(takenMs: number, receivedMs: number): PowerReading | undefined {
    this.slope.reset();
    this.phaseCount?.interrupt();
    return this.reading(0, takenMs, receivedMs, 'status');
  }

  /** The car has been told to discharge. */
  expectExport(): void {
    this.direction.believe();
  }

  /** Forgets what was learned with the last car. */
  restart(): void {
    this.slope.reset();
    this.direction = new Direction();
    this.phaseCount = null;
    this.peakLoneA = 0;
    this.mislabelsCurrent = false;
    this.latest.currentA.otherLinesMs = Number.NEGATIVE_INFINITY;
    this.latest.exportA.otherLinesMs = Number.NEGATIVE_INFINITY;
  }

  private keep(sample: Sample, clock: ChargerClock, receivedMs: number): void {
    const latest = this.latest[sample.quantity];
    // Beside a reading at the outlet, one at the inlet is the house's. So is an export there, such as its solar panels'.
    const { powerW, exportW, exportWh, currentA, exportA } = this.latest;
    const importHeardMs =
      latest === exportW || latest === exportA || latest === exportWh
        ? Math.max(powerW.outletHeardMs, currentA.outletHeardMs)
        : latest.outletHeardMs;
    const hasOutlet = receivedMs - Math.max(latest.outletHeardMs, importHeardMs) <= PREFERENCE_MS;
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
    if (sample.line > 1) latest.otherLinesMs = takenMs;
    latest.isFresh = true;
  }

  private powerFrom(receivedMs: number): PowerReading | undefined {
    const { powerW: power, exportW, currentA: current, exportA, energyWh: energy } = this.latest;
    if (energy.isFresh) this.direction.noteRegister(energy.total);
    if (this.exportShowsInCurrentOnly()) return this.fromCurrent(receivedMs);
    // An export of 0 says nothing of what flows in.
    if (exportW.isFresh && Math.abs(exportW.total) > IDLE_NOISE_W)
      return this.fromPower(Math.max(power.takenMs, exportW.takenMs), receivedMs);
    if (power.isFresh) return this.fromPower(power.takenMs, receivedMs);
    const hasPower = receivedMs - power.takenMs <= PREFERENCE_MS;
    if (!hasPower && (current.isFresh || (exportA.isFresh && (this.wasExporting || exportA.highest > IDLE_NOISE_A))))
      return this.fromCurrent(receivedMs);
    if (exportW.isFresh && this.wasExporting) return this.fromPower(exportW.takenMs, receivedMs);
    if (hasPower || !energy.isFresh) return undefined;
    this.phaseCount?.noteRegister(energy.total);
    if (receivedMs - this.flowingCurrent().takenMs <= PREFERENCE_MS) return undefined;
    const estimateW = this.slope.estimateW(energy.stampMs, energy.total);
    return estimateW === null ? undefined : this.reading(estimateW, energy.takenMs, receivedMs, 'energy');
  }

  /** A charger with no measurand for export power reports an import of 0 while the car discharges. */
  private exportShowsInCurrentOnly(): boolean {
    const { powerW: power, exportW, exportA } = this.latest;
    if (!(exportA.isFresh || power.isFresh) || !power.isFrom(exportA.takenMs) || exportA.highest <= IDLE_NOISE_A)
      return false;
    if (power.total > IDLE_NOISE_W) this.mislabelsCurrent = true;
    return !this.mislabelsCurrent && power.total >= -IDLE_NOISE_W && !exportW.isFrom(exportA.takenMs);
  }

  private fromPower(takenMs: number, receivedMs: number): PowerReading | undefined {
    const { powerW: power, exportW } = this.latest;
    const drawW = netW(power.isFrom(takenMs) ? power.total : 0, exportW.isFrom(takenMs) ? exportW.total : 0);
    return this.reading(this.direction.corrected(drawW, takenMs), takenMs, receivedMs, 'meter');
  }

  private fromCurrent(receivedMs: number): PowerReading | undefined {
    const { currentA: current, exportA, energyWh: energy } = this.latest;
    const flowing = this.flowingCurrent();
    const { takenMs } = flowing;
    const reportedW = netW(this.voltsTimesAmps(current, takenMs), this.voltsTimesAmps(exportA, takenMs));
    const drawW = this.direction.corrected(reportedW, takenMs);
    if (takenMs - flowing.otherLinesMs <= PREFERENCE_MS) return this.reading(drawW, takenMs, receivedMs, 'current');

    // A current without a phase, or on L1 alone, may stand for one, two or three.
    this.phaseCount ??= new PhaseCount();
    this.phaseCount.noteCurrent(drawW, flowing.stampMs);
    if (energy.isFresh) this.phaseCount.noteRegister(energy.total);
    this.peakLoneA = Math.max(this.peakLoneA, flowing.highest);
    const { phases, leastPhases } = this.phaseCount;
    const count = phases ?? leastPhases;
    const factor = count === 2 && this.voltsAt(0) > MOST_TO_NEUTRAL_V ? Math.sqrt(3) : count;
    return this.reading(factor * drawW, takenMs, receivedMs, phases !== null || drawW === 0 ? 'current' : 'energy');
  }

  /** Of import and export current, the one that tells of the present. */
  private flowingCurrent(): Latest {
    const { currentA: current, exportA } = this.latest;
    if (current.isFrom(exportA.takenMs)) return exportA.highest > current.highest ? exportA : current;
    return exportA.takenMs > current.takenMs && (this.wasExporting || exportA.highest > IDLE_NOISE_A)
      ? exportA
      : current;
  }

  private lineCurrentA(power: PowerReading | undefined): number | undefined {
    if (power !== undefined && power.drawW < 0) return undefined;
    const isFromCurrent = power?.source === 'current';
    const current = isFromCurrent ? this.flowingCurrent() : this.latest.currentA;
    if (!current.isFresh) return undefined;
    if (current.hasLines) return current.highest;
    // Beside a power that one phase could not carry at this current, it is a line's and not their sum.
    if (!isFromCurrent)
      return (power?.drawW ?? 0) > 1.7 * NOMINAL_VOLTAGE_V * current.highest ? current.highest : undefined;
    const phases = this.phaseCount?.phases ?? 0;
    return phases > 1 || (phases === 1 && this.peakLoneA <= MOST_ON_ONE_LINE_A) ? current.highest : undefined;
  }

  private voltsTimesAmps(current: Latest, takenMs: number): number {
    if (!current.isFrom(takenMs)) return 0;
    if (!current.hasLines) return current.at(0) * this.voltsAt(0);
    return current.at(1) * this.voltsAt(1) + current.at(2) * this.voltsAt(2) + current.at(3) * this.voltsAt(3);
  }

  private voltsAt(line: number): number {
    const volts = this.latest.voltageV;
    return volts.at(line) || volts.at(0) || volts.at(1) || NOMINAL_VOLTAGE_V;
  }

  private reading(
    drawW: number,
    takenMs: number,
    receivedMs: number,
    source: PowerReading['source'],
  ): PowerReading | undefined {
    // Stamps have whole seconds, so a reading may look slightly older than the status that came before it.
    if (!(Math.abs(drawW) <= MOST_DRAW_W) || takenMs < this.powerTakenMs - 1_000) return undefined;
    this.powerTakenMs = takenMs;
    this.wasExporting = drawW < -IDLE_NOISE_W;
    return { drawW: Math.round(this.wasExporting ? drawW : Math.max(0, drawW)), takenMs, receivedMs, source };
  }
}
