import { type Hardware, takesOnlyWatts } from './hardware.js';
import { EXPORT_MEASURANDS, MEASURANDS } from './meter-values.js';
import { MAX_PERIODS, maxStackLevel } from './profiles/admission.js';
import type { Version } from './profiles/profile.js';

export type Setting =
  'measurands' | 'intervalS' | 'rateUnits' | 'maxStackLevel' | 'maxPeriods' | 'v2xEnabled' | 'v2xModes';
export type WriteStatus = 'Accepted' | 'Rejected' | 'RebootRequired';

const REGISTER = 'Energy.Active.Import.Register';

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
    const { A, W } = this.version === '1.6' ? { A: 'Current', W: 'Power' } : { A: 'A', W: 'W' };
    return String(
      {
        measurands: this.stored.join(','),
        intervalS: this.meterIntervalS,
        rateUnits: takesOnlyWatts(this.hardware) ? W : `${A},${W}`,
        maxStackLevel: maxStackLevel(this.hardware),
        maxPeriods: MAX_PERIODS,
        v2xEnabled: this.hardware.isBidirectional === true,
        v2xModes: this.hardware.isBidirectional ? 'ChargingOnly,CentralSetpoint' : 'ChargingOnly',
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
    const { measurandsNeedReboot, isBidirectional } = this.hardware;
    const known = isBidirectional ? [...MEASURANDS, ...EXPORT_MEASURANDS] : MEASURANDS;
    if (!measurands.every((measurand) => known.includes(measurand))) return 'Rejected';
    if (measurandsNeedReboot && measurands.includes('Voltage')) return 'Rejected';
    this.stored = measurands;
    if (measurandsNeedReboot) return 'RebootRequired';
    this.active = measurands;
    return 'Accepted';
  }
}
