import { type Hardware, takesOnlyWatts } from './hardware.js';
import { MEASURANDS } from './meter-values.js';
import { MAX_PERIODS, maxStackLevel } from './profiles/admission.js';
import type { Version } from './profiles/profile.js';

export type Setting = 'measurands' | 'intervalS' | 'rateUnits' | 'maxStackLevel' | 'maxPeriods';
export type WriteStatus = 'Accepted' | 'Rejected' | 'RebootRequired';

const REGISTER = 'Energy.Active.Import.Register';
const RATE_UNITS = { '1.6': { A: 'Current', W: 'Power' }, '2.0.1': { A: 'A', W: 'W' } };

/** A charger's settings. They start as they leave the factory: the central system has to ask for more. */
export class Configuration {
  meterIntervalS = 300;
  private stored: readonly string[];
  /** What the meter was last started with. */
  private active: readonly string[];

  constructor(
    private readonly hardware: Hardware,
    private readonly version: Version,
  ) {
    this.stored = hardware.lastMeasurandOnly ? [REGISTER] : [REGISTER, 'SoC'];
    this.active = this.stored;
  }

  get sampledMeasurands(): readonly string[] {
    return this.hardware.lastMeasurandOnly ? this.active.slice(-1) : this.active;
  }

  read(setting: Setting): string {
    const { A, W } = RATE_UNITS[this.version];
    return String(
      {
        measurands: this.stored.join(','),
        intervalS: this.meterIntervalS,
        rateUnits: takesOnlyWatts(this.hardware) ? W : `${A},${W}`,
        maxStackLevel: maxStackLevel(this.hardware),
        maxPeriods: MAX_PERIODS,
      }[setting],
    );
  }

  write(setting: Setting, value: string): WriteStatus {
    if (setting === 'measurands') return this.writeMeasurands(value.split(','));
    if (setting !== 'intervalS' || !/^[1-9]\d*$/.test(value)) return 'Rejected';
    this.meterIntervalS = Number(value);
    return 'Accepted';
  }

  reboot(): void {
    this.active = this.stored;
  }

  private writeMeasurands(measurands: readonly string[]): WriteStatus {
    const { measurandsNeedReboot } = this.hardware;
    if (!measurands.every((measurand) => MEASURANDS.includes(measurand))) return 'Rejected';
    if (measurandsNeedReboot && measurands.includes('Voltage')) return 'Rejected';
    this.stored = measurands;
    if (measurandsNeedReboot) return 'RebootRequired';
    this.active = measurands;
    return 'Accepted';
  }
}
