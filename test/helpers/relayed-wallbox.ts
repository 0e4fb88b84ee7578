import { expect } from 'vitest';
import { BackOffice } from './back-office.js';
import { flatProfile, ProfileStore } from './profile-store.js';
import { MINUTE, Rig } from './rig.js';
import { Wallbox } from './wallbox.js';
import { USUAL } from './wallbox-answers.js';
import { REDIAL_MS } from './wallbox-link.js';

const QUEUED_ACTIONS = ['StartTransaction', 'StopTransaction', 'MeterValues', 'TransactionEvent'];
const AHEAD_MS = [0, 1, 3, 10, 30, 90].map((minutes) => minutes * MINUTE);

/**
 * A wallbox behind the gateway, and its back office. It keeps each message of a transaction until that is answered, and
 * checks after every call that the back office's limit holds, now and also if the gateway were to die.
 */
export class RelayedWallbox extends Wallbox {
  queue = [];
  /** Every message of a transaction, as it last went out. */
  written = [];
  breaches = [];
  flushed = Promise.resolve();

  static async idle({ gateway, rig, office, backOffice, details, ...options } = {}) {
    rig ??= await Rig.start({ gateway });
    office ??= await BackOffice.start(rig.clock, backOffice);
    const settings = {
      MeterValueSampleInterval: '900',
      MeterValuesSampledData: 'Energy.Active.Import.Register',
      ...options.settings,
    };
    const box = new RelayedWallbox(rig, { ...options, settings, details: { upstream: office.url, ...details } });
    Object.assign(box, { office, theirs: new ProfileStore(box.store) });
    await box.dial();
    await box.run(10_000);
    return box;
  }

  static async charging(options) {
    const box = await RelayedWallbox.idle(options);
    await box.plugIn();
    await box.run(20_000);
    return box;
  }

  /** Held at the least current by the gateway's plan. */
  static async slowed(options) {
    const box = await RelayedWallbox.charging(options);
    box.rig.markTried(box.id);
    expect((await box.permit({ energyWh: 10_000 })).status).toBe(200);
    await box.within(120_000, 'a limit of ours', () => box.ours().length > 0 && box.bay().amps < 16);
    return box;
  }

  upstream = () => this.rig.gateway.balancer.deps.pool.charger(this.id).upstream;
  ours = () =>
    this.store.all.filter(
      ({ wire }) => !this.theirs.all.some((one) => JSON.stringify(one.wire) === JSON.stringify(wire)),
    );

  async dial() {
    try {
      await super.dial();
    } catch (error) {
      if (!/Unexpected server response|ECONNRE|hang up/.test(error.message)) throw error;
      Object.assign(this, { refusal: error.message, redialMs: this.nowMs() + REDIAL_MS });
    }
  }

  async boot() {
    await super.boot();
    this.hasBooted = this.isOnline();
  }

  async say(action, params) {
    if (!QUEUED_ACTIONS.includes(action)) return super.say(action, params);
    const tx = this.transactions.findLast(({ id }) => id === (params.transactionId ?? id));
    const message = { action, params, tx };
    this.queue.push(message);
    this.written.push(message);
    await this.replay();
    return message.reply;
  }

  replay() {
    this.flushed = this.flushed.then(async () => {
      while (this.queue.length > 0 && this.isReady()) {
        const [message] = this.queue;
        if ('transactionId' in message.params) message.params.transactionId = message.tx.givenId;
        message.reply = await this.send(message.action, message.params);
        if (message.reply === undefined) return;
        if (message.action === 'StartTransaction')
          Object.assign(message.tx, { givenId: message.reply.transactionId, id: message.reply.transactionId });
        this.queue.shift();
      }
    });
    return this.flushed;
  }

  end(connectorId, reason) {
    this.theirs.clear({ connectorId, purpose: 'TxProfile' });
    return super.end(connectorId, reason);
  }

  answer(wire, action, params, messageId) {
    const reply = super.answer(wire, action, params, messageId);
    if (/^b\d+$/.test(messageId) && action === 'SetChargingProfile' && reply?.status === 'Accepted')
      this.theirs.put(
        flatProfile(params.connectorId ?? params.evseId, params.csChargingProfiles ?? params.chargingProfile),
      );
    if (/^b\d+$/.test(messageId) && action === 'ClearChargingProfile')
      USUAL.ClearChargingProfile({ store: this.theirs }, params);
    this.checkLimit(action);
    return reply;
  }

  checkLimit(action) {
    const { tx } = this.bay();
    const lost = this.theirs.all.length - (this.store.all.length - this.ours().length);
    if (lost > 0) this.breaches.push(`${this.stamp()}: ${action} has cost the back office a profile`);
    for (const aheadMs of tx ? AHEAD_MS : []) {
      const [real, allowed] = [this.store, this.theirs].map(
        (store) => store.limitAt(1, tx.startedMs, this.nowMs() + aheadMs).amps,
      );
      if (real > allowed + 0.01)
        this.breaches.push(`${this.stamp()}: after ${action}, ${real} A over ${allowed} A, ${aheadMs} ms on`);
    }
  }

  // What its back office does.

  /** `steps` are pairs of a second and a limit in amps. */
  limit({ amps, steps = [[0, amps]], purpose = 'TxDefaultProfile', id = 1, stackLevel = 0, numberPhases }) {
    const isStation = purpose === 'max';
    const schedule = {
      startSchedule: this.stamp(),
      chargingRateUnit: 'A',
      chargingSchedulePeriod: steps.map(([startPeriod, limit]) => ({ startPeriod, limit, numberPhases })),
    };
    const head = {
      stackLevel,
      chargingProfileKind: 'Absolute',
      chargingProfilePurpose: isStation
        ? this.isNewer
          ? 'ChargingStationMaxProfile'
          : 'ChargePointMaxProfile'
        : purpose,
      transactionId: purpose === 'TxProfile' ? this.bay().tx?.id : undefined,
    };
    const on = purpose === 'TxProfile' ? 1 : 0;
    return this.office.call(
      'SetChargingProfile',
      this.isNewer
        ? { evseId: on, chargingProfile: { id, ...head, chargingSchedule: [{ id, ...schedule }] } }
        : { connectorId: on, csChargingProfiles: { chargingProfileId: id, ...head, chargingSchedule: schedule } },
    );
  }

  unlimit(id) {
    return this.office.call(
      'ClearChargingProfile',
      id === undefined ? {} : { [this.isNewer ? 'chargingProfileId' : 'id']: id },
    );
  }

  /** `setting` is `interval` or `measurands`. */
  async configure(setting, value) {
    if (!this.isNewer) return (await this.office.call('ChangeConfiguration', { key: KEYS[setting], value }))?.status;
    const reply = await this.office.call('SetVariables', {
      setVariableData: [{ ...variableOf(setting), attributeValue: value }],
    });
    return reply?.setVariableResult[0].attributeStatus;
  }

  async shown(setting) {
    if (!this.isNewer)
      return (await this.office.call('GetConfiguration', { key: [KEYS[setting]] })).configurationKey[0].value;
    return (await this.office.call('GetVariables', { getVariableData: [variableOf(setting)] })).getVariableResult[0]
      .attributeValue;
  }
}

const KEYS = { interval: 'MeterValueSampleInterval', measurands: 'MeterValuesSampledData' };
const variableOf = (setting) => ({
  component: { name: 'SampledDataCtrlr' },
  variable: { name: setting === 'interval' ? 'TxUpdatedInterval' : 'TxUpdatedMeasurands' },
});
