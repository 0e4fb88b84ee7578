import { type Answer, mayHaveTaken } from './answer.js';
import type { Setting, Settings } from './dialect.js';
import { ENERGY, has, itemsOf, POWER, USUAL_MEASURANDS, withPowerLast } from './metering/measurands.js';
import { intervalBeside, withOwnWrite } from './relay/settings.js';
import type { Requester } from './requester.js';

export const CONFIGURING_STEPS = ['status', 'read', 'v2x', 'measurands', 'interval', 'ping'] as const;
export type ConfiguringStep = (typeof CONFIGURING_STEPS)[number];

/** What is added to the power, from the most to the least. */
const WISHES = [USUAL_MEASURANDS.slice(0, -1), [ENERGY], []] as const;
const EXPORT = ['Power.Active.Export', 'Energy.Active.Export.Register'];
/** Tried first where a car may be discharged. */
const EXPORT_WISHES = [
  [...WISHES[0], 'SoC', ...EXPORT],
  [ENERGY, 'SoC', ...EXPORT],
  [...WISHES[0], ...EXPORT],
  [ENERGY, ...EXPORT.slice(0, 1)],
] as const;
/** Makes a charger notice a dead socket, and redial, within a minute or so. */
const PING_INTERVAL_S = 30;

const STOP_GROWS =
  'may put a sample into its StopTransaction at each meter interval, which makes that message large; have its back office empty StopTxnSampledData, or accept some megabytes';

const COMPLAINTS: Readonly<Record<Exclude<Answer, 'accepted'>, (step: string) => string>> = {
  'reboot-required': (step) => `needs a restart before its new setting for "${step}" takes effect; restart the charger`,
  rejected: (step) => `rejected the set-up step "${step}"`,
  unsupported: (step) => `does not support the set-up step "${step}"`,
  unknown: (step) => `does not support the set-up step "${step}"`,
  unanswered: (step) => `did not answer the set-up step "${step}"`,
};

/** The little that we ask of a charger's configuration. It reads first, and writes only what is lacking. */
export class Setup {
  private settings: Settings = {};
  private hasMovedPower = false;
  private wasReadyForExport: boolean | null = null;

  constructor(private readonly requester: Requester) {}

  /** The operator has switched discharging on since this socket's set-up. */
  get isExportUnasked(): boolean {
    return this.wasReadyForExport === false && this.requester.station.dischargesBy !== null;
  }

  /** The back office asks for the energy register, and its list is no longer the charger's. */
  get hasAddedToTheirs(): boolean {
    const { theirs, ours } = this.requester.station.relay.record.settings?.measurands ?? {};
    return ours !== undefined && has(itemsOf(theirs), ENERGY);
  }

  noteWritten(setting: Setting, value: string): void {
    this.settings[setting] = value;
  }

  /** For a charger that has sent no energy since we added to its list. The bill outranks our readings. */
  async restoreTheirMeasurands(): Promise<void> {
    const { station } = this.requester;
    const { theirs } = station.relay.record.settings?.measurands ?? {};
    if (theirs === undefined || !['accepted', 'reboot-required'].includes(await this.write('measurands', theirs)))
      return;
    station.relay.remember({
      settings: { ...station.relay.record.settings, measurands: { theirs, isLeftAlone: true } },
    });
    station.problem("left the energy out when we added to its measurands, so it has its back office's list again");
  }

  /** Whether a boot message is to follow. */
  async askForMake(): Promise<boolean> {
    const { station, dialect, link } = this.requester;
    let isBootDue = false;
    await this.requester.attempt('make', async () => {
      station.bootAskedMs = this.requester.nowMs();
      const { answer, value } = await dialect.askForMake(link.call);
      if (value) station.identify(value);
      isBootDue = answer === 'accepted' && value === undefined;
      if (!isBootDue) station.bootAskedMs = null;
      return answer;
    });
    return isBootDue;
  }

  async run(step: ConfiguringStep, intervalS: number, isIdle = false): Promise<void> {
    const { station, dialect, link } = this.requester;
    const requests: Record<ConfiguringStep, () => Promise<Answer>> = {
      status: () => dialect.askForStatus(link.call, station),
      read: () => this.read(),
      v2x: () => this.readV2x(),
      measurands: () => this.askForMeasurands(),
      interval: () => this.askForInterval(intervalBeside(station.relay.record.settings, intervalS), isIdle),
      ping: () => this.askForPings(),
    };
    if (step === 'v2x' && dialect.readV2x === undefined) return;
    if ((step === 'v2x' || step === 'ping') && station.relay.isInUse) return;
    if (step === 'measurands') this.wasReadyForExport = station.dischargesBy !== null;
    const answer = await this.requester.attempt(step, requests[step]);
    if (answer !== null && answer !== 'accepted') station.problem(COMPLAINTS[answer](step));
  }

  /** For a charger that was asked for power and sends none. */
  async movePowerLast(): Promise<void> {
    const present = itemsOf(this.settings.measurands);
    const { isLeftAlone } = this.requester.station.relay.record.settings?.measurands ?? {};
    if (this.hasMovedPower || isLeftAlone || !has(present, POWER)) return;
    this.hasMovedPower = true;
    this.requester.station.problem('sends no power readings, although its list of measurands has them');
    if (!has(present.slice(-1), POWER)) await this.requester.attempt('measurands', () => this.writeMeasurands(present));
  }

  private async read(): Promise<Answer> {
    const { station, dialect, link } = this.requester;
    const { answer, value = {} } = await dialect.readSettings(link.call);
    this.settings = value;
    const units = itemsOf(value.rateUnits);
    const wantsWatts = units.every((unit) => has(['Power', 'W'], unit));
    if (units.length > 0) station.learn({ wantsWatts: wantsWatts || undefined });
    const isRelayed = answer === 'accepted' && station.relay.isInUse;
    if (isRelayed && (await dialect.readSamplesInStop?.(link.call))?.value) station.problem(STOP_GROWS);
    return answer;
  }

  private async readV2x(): Promise<Answer> {
    const { station, dialect, link } = this.requester;
    const told = await dialect.readV2x?.(link.call, station.connectors.size > 0 ? [...station.connectors.keys()] : [1]);
    if (told?.answer === 'unanswered') return told.answer;
    station.learn({ lacksV2x: told?.value === false || undefined });
    station.configure(station.overrides);
    return 'accepted';
  }

  /** Probing measurands one by one leaves some chargers with only the last, so whole lists are tried. */
  private async askForMeasurands(): Promise<Answer> {
    const { quirks, findings, connectors, dischargesBy, relay } = this.requester.station;
    const owesExport = dischargesBy !== null && !findings.wasAskedForExport;
    const { theirs, ours, isLeftAlone } = relay.record.settings?.measurands ?? {};
    // The back office's list may be waiting for a reboot.
    const read = itemsOf(this.settings.measurands);
    const present = [...read, ...itemsOf(theirs).filter((measurand) => !has(read, measurand))];
    // A list that cannot be read cannot be added to, and one that someone has changed since is meant as it is.
    const isUnread = this.settings.measurands === undefined;
    if (isLeftAlone || (isUnread && relay.isInUse)) return 'accepted';
    if (isUnread && !owesExport && [...connectors.values()].some(({ hasMeteredPower }) => hasMeteredPower))
      return 'accepted';
    const hasWritten = relay.isInUse ? ours : findings.measurands;
    if (hasWritten !== undefined && has(present, POWER) && !owesExport) return 'accepted';
    const usual = [...(quirks.dc ? [[...WISHES[0], 'SoC']] : []), ...WISHES].slice(quirks.basicMeasurands ? -2 : 0);
    const wishes = [...(dischargesBy ? EXPORT_WISHES.slice(quirks.basicMeasurands ? -1 : 0) : []), ...usual];
    let answer: Answer = 'accepted';
    for (const wish of wishes) {
      const lacking = [...wish, POWER].filter((measurand) => !has(present, measurand));
      if (lacking.length === 0) return 'accepted';
      answer = await this.writeMeasurands([...present, ...lacking]);
      if (answer !== 'rejected') break;
    }
    return answer;
  }

  private async writeMeasurands(list: readonly string[]): Promise<Answer> {
    const measurands = withPowerLast(list);
    const answer = await this.write('measurands', measurands);
    if (answer === 'accepted')
      this.requester.station.learn({ measurands, wasAskedForExport: this.wasReadyForExport || undefined });
    return answer;
  }

  private async askForInterval(wantedS: number, isIdle: boolean): Promise<Answer> {
    const { quirks, connectors } = this.requester.station;
    const [leastS, presentS] = [quirks.minMeterIntervalS ?? 1, Number(this.settings.intervalS)];
    let answer: Answer = 'accepted';
    // Many chargers refuse less than 10 s.
    for (const intervalS of new Set([Math.max(wantedS, leastS), Math.max(wantedS, leastS, 10)])) {
      if (presentS === intervalS || (!isIdle && presentS >= leastS && presentS < intervalS)) return 'accepted';
      answer = await this.write('intervalS', String(intervalS));
      if (answer !== 'rejected') break;
    }
    if (answer === 'accepted') for (const { cadence } of connectors.values()) cadence.restart();
    return answer;
  }

  private async askForPings(): Promise<Answer> {
    const presentS = Number(this.settings.pingIntervalS ?? PING_INTERVAL_S);
    if (presentS > 0 && presentS <= 2 * PING_INTERVAL_S) return 'accepted';
    return this.write('pingIntervalS', String(PING_INTERVAL_S));
  }

  private async write(setting: Setting, value: string): Promise<Answer> {
    const {
      station: { relay },
      dialect,
      link,
    } = this.requester;
    const before = relay.record.settings;
    // Beforehand, since the charger may take the value and its answer be lost.
    if (relay.isInUse) relay.remember({ settings: withOwnWrite(before, setting, this.settings[setting], value) });
    const answer = await dialect.writeSetting(link.call, setting, value);
    if (relay.isInUse && !mayHaveTaken(answer)) relay.remember({ settings: before });
    if (answer === 'accepted') this.settings[setting] = value;
    return answer;
  }
}
