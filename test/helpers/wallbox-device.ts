import { expect } from 'vitest';
import { flatProfile, ProfileStore } from './profile-store.js';
import { HOUR } from './rig.js';
import { callError, USUAL } from './wallbox-answers.js';
import { WallboxLink } from './wallbox-link.js';

export const [OLDER, NEWER] = ['ocpp1.6', 'ocpp2.0.1'];
export const [POWER, ENERGY] = ['Power.Active.Import', 'Energy.Active.Import.Register'];
export const TICK_MS = 1_000;
const LEAST_A = 6;

const USUAL_TRAITS = {
  protocol: OLDER,
  make: ['Nordlicht', 'Home 22'],
  connectors: 1,
  /** Over the usual configuration, by the keys of 1.6. Undefined takes a key away. */
  settings: {},
  car: {},
  volts: 230,
  /** It divides a limit in watts by this voltage and the period's phases, or by the car's with `takesWattsAsTheyAre`. */
  nominalVolts: 230,
  takesWattsAsTheyAre: false,
  /** It overlooks `duration` and `validTo`. */
  keepsLimits: false,
  /** `{ reason, afterMs, isQuiet }`: a limit of 0 ends the transaction, with no status after it if quiet. */
  endsOnZero: null,
  /** Null sends no boot unless asked. */
  bootsAfterMs: 0,
  /** It ignores a call that comes before its boot, and hangs up once the boot is answered. */
  dropsIfCalledEarly: false,
  /** Of a flat profile: true to reject it, or another reply. */
  refuses: undefined,
  /** Of a key and a value: a status other than Accepted. */
  onWrite: undefined,
  /** Of the sampled values: those that it really sends. */
  alters: (samples) => samples,
  /** By action: a function of the request and of the usual answer, itself a function. */
  answers: {},
};

/** A charger with a car on each connector, which runs by itself on the rig's clock. */
export class WallboxDevice extends WallboxLink {
  /** Every profile that it took from the gateway, every one that others installed, and every transaction. */
  taken = [];
  installed = [];
  transactions = [];
  settingsAfterBoot = {};

  constructor(rig, { id = 'CP1', details, ...traits } = {}) {
    super(rig, rig.addCharger(id, details), { ...USUAL_TRAITS, ...traits });
    const { protocol, connectors, settings, nominalVolts, takesWattsAsTheyAre, keepsLimits } = this.traits;
    this.isNewer = protocol === NEWER;
    this.car = { phases: 3, maxA: 16, ...traits.car };
    const all = {
      MeterValuesSampledData: `${POWER},${ENERGY},Current.Import,Voltage`,
      MeterValueSampleInterval: '5',
      ChargingScheduleAllowedChargingRateUnit: 'Current,Power',
      ChargeProfileMaxStackLevel: '8',
      NumberOfConnectors: String(connectors),
      ...settings,
    };
    this.settings = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
    this.store = new ProfileStore({
      isNewer: this.isNewer,
      ratedA: Math.max(32, this.car.maxA),
      volts: nominalVolts,
      wattPhases: takesWattsAsTheyAre ? this.car.phases : undefined,
      keepsLimits,
    });
    this.bays = Array.from({ length: connectors }, (_, i) => ({
      id: i + 1,
      isPlugged: false,
      tx: null,
      amps: 0,
      phases: 0,
      drawW: 0,
      registerWh: 500_000 * (i + 1),
      countedMs: this.nowMs(),
      toldStatus: 'Available',
      /** The draw of every second with a car, and the time that it lay above the profiles that others installed. */
      drawsW: [],
      aboveSiteMs: 0,
    }));
    // Half a second off the gateway's own rounds, so that the order of the two is not left to chance.
    this.after(TICK_MS / 2, () => this.tick());
  }

  bay = (connectorId = 1) => this.bays[connectorId - 1];
  usualAnswer = (action, params) => (action in USUAL ? USUAL[action](this, params) : callError('NotImplemented'));

  async onBooted() {
    for (const bay of this.bays) await this.sendStatus(bay);
  }

  // What happens at the charger.

  /** A profile of the owner's or the installer's. `steps` are pairs of a second and a limit. */
  install({ limit, steps = [[0, limit]], unit = 'A', connectorId = 0, purpose = 'TxDefaultProfile', ...head }) {
    const id = this.installed.length + 1;
    const schedule = {
      startSchedule: this.stamp(),
      chargingRateUnit: unit,
      chargingSchedulePeriod: steps.map(([startPeriod, limit]) => ({ startPeriod, limit })),
    };
    const profile = flatProfile(connectorId, {
      ...(this.isNewer ? { id } : { chargingProfileId: id }),
      stackLevel: 0,
      chargingProfilePurpose: purpose,
      chargingProfileKind: 'Absolute',
      ...head,
      chargingSchedule: this.isNewer ? [{ id, ...schedule }] : schedule,
    });
    expect(this.store.put(profile)).toBe(true);
    this.installed.push(profile);
    return profile;
  }

  uninstall(profile) {
    this.store.clear({ id: profile.id });
    this.installed = this.installed.filter((other) => other !== profile);
  }

  async plugIn(connectorId = 1, tag = 'TAG1') {
    const bay = this.bay(connectorId);
    Object.assign(bay, { isPlugged: true, hasCharged: false });
    await this.sendStatus(bay);
    await this.start(connectorId, tag);
  }

  /** Begins a transaction, and tells no one. */
  begin(connectorId, id, { tag = 'TAG1', startedMs = this.nowMs() } = {}) {
    const bay = this.bay(connectorId);
    const tx = { id, tag, startedMs, startWh: Math.round(bay.registerWh), seqNo: 0, sampledMs: this.nowMs() };
    Object.assign(bay, { tx, isPlugged: true, hasCharged: true, isAsleep: false, isQuiet: false, zeroMs: null });
    this.transactions.push(tx);
    this.steer(bay);
    return tx;
  }

  async start(connectorId = 1, tag = 'TAG1', startedMs = this.nowMs()) {
    const bay = this.bay(connectorId);
    const tx = this.begin(connectorId, `tx-${this.transactions.length + 1}`, { tag, startedMs });
    const timestamp = this.stamp(startedMs);
    let verdict;
    if (this.isNewer) {
      const meterValue = this.registerValue(tx.startWh, 'Transaction.Begin', timestamp);
      const idToken = { idToken: tag, type: 'ISO14443' };
      const more = { timestamp, triggerReason: 'Authorized', idToken, meterValue };
      verdict = (await this.event(bay, tx, 'Started', more))?.idTokenInfo;
    } else {
      const reply = await this.say('StartTransaction', { connectorId, idTag: tag, meterStart: tx.startWh, timestamp });
      [tx.id, verdict] = [reply?.transactionId ?? -1, reply?.idTagInfo];
    }
    if (verdict && verdict.status !== 'Accepted') return this.stop('DeAuthorized', { connectorId });
    return this.tellChange(bay);
  }

  /** Ends the transaction, and tells no one. */
  end(connectorId, reason) {
    const bay = this.bay(connectorId);
    const { tx } = bay;
    bay.tx = null;
    this.steer(bay);
    this.store.clear({ connectorId, purpose: 'TxProfile' });
    return Object.assign(tx, { reason, stopWh: Math.round(bay.registerWh) });
  }

  async stop(reason, { connectorId = 1, isQuiet = false, transactionId } = {}) {
    const [bay, tx] = [this.bay(connectorId), this.end(connectorId, reason)];
    bay.isQuiet = isQuiet;
    if (this.isNewer) {
      const triggerReason = { Local: 'StopAuthorized', Remote: 'RemoteStop' }[reason] ?? 'ChargingStateChanged';
      const meterValue = this.registerValue(tx.stopWh, 'Transaction.End');
      await this.event(bay, tx, 'Ended', { triggerReason, meterValue }, { stoppedReason: reason });
    } else {
      const stop = { transactionId: transactionId ?? tx.id, meterStop: tx.stopWh, timestamp: this.stamp(), reason };
      await this.say('StopTransaction', stop);
    }
    await this.tellChange(bay);
  }

  async unplug(connectorId = 1) {
    const bay = this.bay(connectorId);
    Object.assign(bay, { isPlugged: false, isQuiet: false });
    await (bay.tx ? this.stop('EVDisconnected', { connectorId }) : this.tellChange(bay));
  }

  async reboot() {
    await this.hangUp();
    Object.assign(this.settings, this.settingsAfterBoot);
    this.hasBooted = false;
    await this.dial();
  }

  // The car and the meter.

  async tick() {
    this.after(TICK_MS, () => this.tick());
    await this.keepDialled();
    for (const bay of this.bays) {
      this.steer(bay);
      if (bay.isPlugged) bay.drawsW.push(bay.drawW);
      const { tx, zeroMs } = bay;
      if (!tx) continue;
      const site = this.store.limitAt(bay.id, tx.startedMs, this.nowMs(), this.installed);
      if (bay.amps > site.amps + 0.1) bay.aboveSiteMs += TICK_MS;
      const { reason = 'Other', afterMs = 0, isQuiet } = this.traits.endsOnZero ?? { afterMs: Infinity };
      if (zeroMs !== null && this.nowMs() - zeroMs >= afterMs) {
        await this.stop(reason, { connectorId: bay.id, isQuiet });
        continue;
      }
      await this.tellChange(bay);
      if (this.nowMs() - tx.sampledMs < 1_000 * Number(this.settings.MeterValueSampleInterval)) continue;
      tx.sampledMs = this.nowMs();
      await this.sendReading(bay);
    }
  }

  /** A car draws nothing below 6 A. One that `sleeps` stays off after a pause until a new transaction begins. */
  steer(bay) {
    const [nowMs, { car }] = [this.nowMs(), this];
    bay.registerWh += (bay.drawW * (nowMs - bay.countedMs)) / HOUR;
    bay.countedMs = nowMs;
    const limit = bay.tx ? this.store.limitAt(bay.id, bay.tx.startedMs, nowMs) : { amps: 0, phases: 0 };
    bay.zeroMs = limit.amps === 0 ? (bay.zeroMs ?? nowMs) : null;
    bay.isHeld = limit.amps < LEAST_A - 0.01;
    bay.isAsleep ||= bay.isHeld && car.sleeps;
    const isOff = bay.isHeld || bay.isAsleep || car.isFull || limit.amps < car.leastA;
    bay.amps = isOff ? 0 : Math.min(limit.amps, car.maxA);
    bay.phases = Math.min(limit.phases, car.phases);
    bay.drawW = Math.round(bay.amps * bay.phases * this.traits.volts);
  }

  samples({ drawW, registerWh, amps, phases }) {
    const byPhase = (valueOn) => ['L1', 'L2', 'L3'].map((phase, i) => ({ phase, value: valueOn(i) }));
    const known = {
      [POWER]: [{ value: drawW }],
      [ENERGY]: [{ value: Math.round(registerWh) }],
      'Current.Import': this.car.isDc ? [] : byPhase((i) => (i < phases ? Math.round(10 * amps) / 10 : 0)),
      Voltage: this.car.isDc ? [] : byPhase(() => this.traits.volts),
    };
    const samples = this.settings.MeterValuesSampledData.split(',').flatMap((measurand) =>
      (known[measurand] ?? []).map((sample) => ({ measurand, ...sample })),
    );
    return this.traits
      .alters(samples)
      .map((sample) => (this.isNewer ? sample : { ...sample, value: `${sample.value}` }));
  }

  registerValue(value, context, timestamp = this.stamp()) {
    return [{ timestamp, sampledValue: [{ measurand: ENERGY, context, value }] }];
  }

  sendReading(bay) {
    const meterValue = [{ timestamp: this.stamp(), sampledValue: this.samples(bay) }];
    if (!bay.tx || meterValue[0].sampledValue.length === 0) return undefined;
    return this.isNewer
      ? this.event(bay, bay.tx, 'Updated', { triggerReason: 'MeterValuePeriodic', meterValue })
      : this.say('MeterValues', { connectorId: bay.id, transactionId: bay.tx.id, meterValue });
  }

  statusOf({ isPlugged, tx, hasCharged, drawW, isHeld }) {
    if (!isPlugged) return 'Available';
    if (!tx) return hasCharged ? 'Finishing' : 'Preparing';
    if (drawW > 0) return 'Charging';
    return isHeld ? 'SuspendedEVSE' : 'SuspendedEV';
  }

  async tellChange(bay) {
    const status = this.statusOf(bay);
    if (bay.isQuiet || status === bay.toldStatus || !this.isReady()) return;
    if (!this.isNewer || !bay.isPlugged) return this.sendStatus(bay);
    bay.toldStatus = status;
    if (bay.tx) await this.event(bay, bay.tx, 'Updated', { triggerReason: 'ChargingStateChanged' });
  }

  /** A status that is passed in is a stray one: the wallbox does not correct it. */
  async sendStatus(bay, status = this.statusOf(bay)) {
    if (this.isReady()) bay.toldStatus = this.statusOf(bay);
    const [timestamp, connectorStatus] = [this.stamp(), status === 'Available' ? status : 'Occupied'];
    await this.say(
      'StatusNotification',
      this.isNewer
        ? { evseId: bay.id, connectorId: 1, connectorStatus, timestamp }
        : { connectorId: bay.id, errorCode: 'NoError', status, timestamp },
    );
  }

  event(bay, tx, eventType, more, info) {
    const chargingState = bay.tx ? this.statusOf(bay) : bay.isPlugged ? 'EVConnected' : 'Idle';
    return this.say('TransactionEvent', {
      eventType,
      timestamp: this.stamp(),
      seqNo: tx.seqNo++,
      evse: { id: bay.id, connectorId: 1 },
      transactionInfo: { transactionId: tx.id, chargingState, ...info },
      ...(!this.isReady() && { offline: true }),
      ...more,
    });
  }
}
