import { HOUR_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { type Battery, chargeAfterWh, possibleWh } from '../home/battery.js';
import type { Forecaster } from '../home/forecast.js';
import { Home } from '../home/home.js';
import { MeterLog } from '../home/meter-log.js';
import { inMemory } from './memory.js';

export interface HomeModel {
  readonly roundMs: number;
  readonly battery: Battery;
  readonly forecaster: Forecaster;
  /** Consumption less solar in the round that starts then. */
  readonly loadWh: (startMs: number) => number;
}

/** A house, its meter and its battery. Its logic learns only what those two report. */
export class ModelHome {
  readonly home: Home;
  private readonly registers = { importWh: 0, exportWh: 0 };
  private chargeWh: number;
  private batteryW = 0;

  constructor(
    private readonly model: HomeModel,
    private atMs: number,
  ) {
    this.home = new Home({ ...model, log: new MeterLog(model.roundMs, inMemory(), []) });
    this.chargeWh = model.battery.capacityWh / 2;
    this.report();
  }

  /** It must be called at the start of every round. */
  runUntil(tMs: number): void {
    const { battery } = this.model;
    const hours = (tMs - this.atMs) / HOUR_MS;
    const batteryWh = possibleWh(battery, this.chargeWh, this.batteryW * hours, tMs - this.atMs);
    const meterWh = this.loadW() * hours + batteryWh;
    this.registers[meterWh > 0 ? 'importWh' : 'exportWh'] += Math.abs(meterWh);
    this.chargeWh = chargeAfterWh(battery, this.chargeWh, batteryWh);
    this.atMs = tMs;
    this.report();
  }

  private report(): void {
    const { home, atMs, chargeWh, registers } = this;
    home.noteBattery({ atMs, chargeWh, powerW: this.batteryW });
    const [importWh, exportWh] = [Math.round(registers.importWh), Math.round(registers.exportWh)];
    home.noteMeter({ atMs, importWh, exportWh, powerW: this.loadW() + this.batteryW });
    this.batteryW = home.setpointW(atMs) ?? 0;
    home.noteBattery({ atMs, chargeWh, powerW: this.batteryW });
  }

  private loadW(): number {
    const { loadWh, roundMs } = this.model;
    return (loadWh(periodStartMs(this.atMs, roundMs)) * HOUR_MS) / roundMs;
  }
}
