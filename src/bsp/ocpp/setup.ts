import type { SetupStep } from '../access/quirks.js';
import type { Call, Dialect, Settings } from './dialect.js';
import type { Station } from './station.js';

const BASIC_MEASURANDS = ['Power.Active.Import', 'Energy.Active.Import.Register'];
const MEASURANDS = [...BASIC_MEASURANDS, 'Current.Import', 'Voltage'];
/** Makes a charger notice a dead socket, and redial, within a minute or so. */
const PING_INTERVAL_S = 30;

/** Some chargers quote the items of a list, and spell them in any case. */
const itemsOf = (list: string | undefined): string[] =>
  (list ?? '')
    .toLowerCase()
    .split(/[\s,"']+/)
    .filter(Boolean);

/** The little that we ask of a charger's configuration. It reads first, and writes only what differs. */
export class Setup {
  private settings: Settings = {};

  constructor(
    private readonly station: Station,
    private readonly dialect: Dialect,
    private readonly call: Call,
  ) {}

  /** Whether the charger took the step. */
  run(step: SetupStep, intervalS: number): Promise<boolean> {
    if (step === 'status') return this.dialect.trigger(this.call, 'StatusNotification');
    if (step === 'read') return this.read();
    if (step === 'measurands') return this.askForMeasurands();
    return step === 'interval' ? this.askForInterval(intervalS) : this.askForPings();
  }

  private async read(): Promise<boolean> {
    this.settings = {};
    this.settings = await this.dialect.readSettings(this.call);
    const units = itemsOf(this.settings.rateUnits);
    this.station.wantsWatts = units.length > 0 && units.every((unit) => unit === 'power' || unit === 'w');
    return true;
  }

  /** Probing measurands one by one leaves some chargers with only the last, so whole lists are tried. */
  private async askForMeasurands(): Promise<boolean> {
    const { quirks } = this.station;
    const present = itemsOf(this.settings.measurands);
    const withSoc = quirks.dc || present.includes('soc') ? [[...MEASURANDS, 'SoC']] : [];
    for (const list of quirks.basicMeasurands ? [BASIC_MEASURANDS] : [...withSoc, MEASURANDS, BASIC_MEASURANDS]) {
      if (list.every((measurand) => present.includes(measurand.toLowerCase()))) return true;
      if (await this.dialect.writeSetting(this.call, 'measurands', list.join(','))) return true;
    }
    return false;
  }

  private async askForInterval(wantedS: number): Promise<boolean> {
    const leastS = this.station.quirks.minMeterIntervalS ?? 1;
    // Many chargers refuse less than 10 s.
    for (const intervalS of new Set([Math.max(wantedS, leastS), Math.max(wantedS, leastS, 10)])) {
      if (Number(this.settings.intervalS) === intervalS) return true;
      if (!(await this.dialect.writeSetting(this.call, 'intervalS', String(intervalS)))) continue;
      this.settings.intervalS = String(intervalS);
      for (const { cadence } of this.station.connectors.values()) cadence.restart();
      return true;
    }
    return false;
  }

  private async askForPings(): Promise<boolean> {
    if (this.settings.pingIntervalS === undefined) return true;
    const presentS = Number(this.settings.pingIntervalS);
    return (
      (presentS > 0 && presentS <= 2 * PING_INTERVAL_S) ||
      this.dialect.writeSetting(this.call, 'pingIntervalS', String(PING_INTERVAL_S))
    );
  }
}
