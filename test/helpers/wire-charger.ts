import { once } from 'node:events';
import validators from 'ocpp-rpc/lib/standard-validators.js';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { waitUntil } from '../../src/runtime/wait.js';

// The schemas of 2.1 give their enums "additionalProperties", of which Ajv warns each time.
for (const { _ajv: ajv } of validators) ajv.opts.strictTypes = false;

/** What the official schema finds wrong with a request (`req`) or a reply (`conf`), or null. */
export function schemaFault(protocol, action, part, payload) {
  try {
    const name = protocol === 'ocpp2.1' ? action + { req: 'Request', conf: 'Response' }[part] : `${action}.${part}`;
    validators.find(({ subprotocol }) => subprotocol === protocol).validate(`urn:${name}`, payload);
    return null;
  } catch (error) {
    return `${action}.${part}: ${error.message}`;
  }
}

export const power = (value, more) => ({ measurand: 'Power.Active.Import', value, ...more });
export const energy = (value, more) => ({ measurand: 'Energy.Active.Import.Register', value, ...more });
export const current = (value, phase = 'L1') => ({ measurand: 'Current.Import', value, phase });

const USUAL_ANSWERS = {
  GetConfiguration: { configurationKey: [] },
  GetChargingProfiles: { status: 'NoProfiles' },
  GetVariables: { getVariableResult: [] },
  SetVariables: { setVariableResult: [{ attributeStatus: 'Accepted' }] },
};

/** A bare socket that a test speaks through. All that the gateway sends on it is held to the official schemas. */
export class WireCharger {
  requests = [];
  replies = [];
  /** By action: a function that gives the reply, or null for none. */
  answers = {};
  violations = [];
  sent = 0;
  seqNo = 0;

  static async dial(
    rig,
    { id, password },
    { path = `/${id}`, protocols = ['ocpp1.6'], url = rig.gateway.ocppUrl, ...options } = {},
  ) {
    const login = Buffer.concat([Buffer.from(`${id}:`), Buffer.from(password ?? '')]).toString('base64');
    const headers = password === undefined ? {} : { authorization: `Basic ${login}` };
    const charger = Object.assign(new WireCharger(), {
      rig,
      id,
      password,
      socket: new WebSocket(url + path, protocols, { headers, ...options }),
    });
    charger.socket.on('message', (data) => charger.receive(JSON.parse(data)));
    await once(charger.socket, 'open');
    charger.protocol = charger.socket.protocol || 'ocpp1.6';
    charger.closed = new Promise((resolve) => charger.socket.on('error', () => {}).on('close', resolve));
    onTestFinished(() => {
      charger.socket.terminate();
      expect(charger.violations).toEqual([]);
    });
    return charger;
  }

  /** Registered, booted, and with a transaction running on connector 1. */
  static async charging(
    rig,
    { id = 'CP1', protocol = 'ocpp1.6', make = ['Acme', 'One'], details, answers = {}, isTried = true } = {},
  ) {
    const charger = await WireCharger.dial(rig, rig.addCharger(id, details), { protocols: [protocol] });
    charger.answers = answers;
    if (isTried) rig.markTried(id);
    await charger.boot(...make);
    await charger.start();
    return charger;
  }

  receive(frame) {
    if (frame[0] !== 2) return this.replies.push(frame);
    const [, messageId, action, params] = frame;
    this.check(action, 'req', params);
    this.requests.push({ action, params });
    const answer = action in this.answers ? this.answers[action](params, messageId) : this.usualAnswer(action);
    return answer && this.socket.send(JSON.stringify([3, messageId, answer]));
  }

  usualAnswer(action) {
    const last = this.requests.findLast((request) => /^(Set|Clear)ChargingProfile$/.test(request.action));
    if (action !== 'GetCompositeSchedule' || last?.action !== 'SetChargingProfile')
      return USUAL_ANSWERS[action] ?? { status: 'Accepted' };
    const { limit, validTo, chargingRateUnit } = this.profiles().at(-1);
    const endS = Math.round((Date.parse(validTo) - this.rig.clock.nowMs()) / 1_000);
    const chargingSchedulePeriod = [
      ...(endS > 0 ? [{ startPeriod: 0, limit }] : []),
      { startPeriod: Math.max(0, endS), limit: -1 },
    ];
    return { status: 'Accepted', chargingSchedule: { chargingRateUnit, chargingSchedulePeriod } };
  }

  check(action, part, payload) {
    const fault = schemaFault(this.protocol, action, part, payload);
    if (fault) this.violations.push(fault);
  }

  async send(frame) {
    this.socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
    await waitUntil(() => this.replies.length > 0, 5_000, 'a reply');
    const reply = this.replies.shift();
    if (reply[0] === 3 && Array.isArray(frame)) this.check(frame[2], 'conf', reply[2]);
    return reply;
  }

  async call(action, params) {
    return (await this.send([2, `m${++this.sent}`, action, params]))[2];
  }

  stamp = (offsetMs = 0) => new Date(this.rig.clock.nowMs() + offsetMs).toISOString();
  asked = (action) => this.requests.filter((request) => request.action === action).map(({ params }) => params);
  view = async () => (await this.rig.api(`/api/chargers/${this.id}`)).body;
  connector = () => this.rig.connector(this.id);
  powerW = async () => (await this.connector()).powerW;

  /** The profiles that it was sent, in the shape of 1.6. */
  profiles() {
    return this.asked('SetChargingProfile').map(({ csChargingProfiles, chargingProfile }) => {
      const profile = csChargingProfiles ?? chargingProfile;
      const schedule = [profile.chargingSchedule].flat()[0];
      return { ...profile, ...schedule, limit: schedule.chargingSchedulePeriod[0].limit };
    });
  }

  boot(vendor = 'Acme', model = 'One') {
    const newer = { reason: 'PowerUp', chargingStation: { vendorName: vendor, model } };
    return this.call(
      'BootNotification',
      this.protocol === 'ocpp1.6' ? { chargePointVendor: vendor, chargePointModel: model } : newer,
    );
  }

  async start(timestamp = this.stamp()) {
    if (this.protocol === 'ocpp1.6') {
      this.tx = (
        await this.call('StartTransaction', { connectorId: 1, idTag: 'TAG', meterStart: 0, timestamp })
      ).transactionId;
      return this.status('Charging');
    }
    this.tx = `tx-${timestamp}`;
    this.seqNo = 0;
    return this.event('Started', { evse: { id: 1, connectorId: 1 }, timestamp }, 'Charging');
  }

  event(eventType, more, chargingState) {
    const transactionInfo = { transactionId: this.tx, chargingState };
    return this.call('TransactionEvent', {
      eventType,
      timestamp: this.stamp(),
      triggerReason: 'Trigger',
      seqNo: this.seqNo++,
      transactionInfo,
      ...more,
    });
  }

  status(status, more) {
    return this.call('StatusNotification', { connectorId: 1, errorCode: 'NoError', status, ...more });
  }

  meter(sampledValue, { timestamp = this.stamp(), ...more } = {}) {
    const meterValue = [{ timestamp, sampledValue }];
    if (this.protocol !== 'ocpp1.6') return this.event('Updated', { meterValue, ...more });
    return this.call('MeterValues', { connectorId: 1, transactionId: this.tx, meterValue, ...more });
  }

  /** Reports every 5 s for a while; `samples` is a list, or a function of the last limit that it was sent. */
  async meterFor(durationMs, samples) {
    for (let ms = 0; ms < durationMs; ms += 5_000) {
      await this.rig.run(5_000);
      await this.meter(typeof samples === 'function' ? samples(this.profiles().at(-1)?.limit ?? 16) : samples);
    }
  }

  permit(wish) {
    const body = { permission: true, departureMs: this.rig.clock.nowMs() + 12 * 3_600_000, energyWh: 30_000, ...wish };
    return this.rig.api(`/api/chargers/${this.id}/connectors/1/session`, { method: 'PUT', body });
  }

  async redial(options) {
    const next = await WireCharger.dial(this.rig, this, { protocols: [this.protocol], ...options });
    return Object.assign(next, { tx: this.tx, seqNo: this.seqNo, answers: this.answers });
  }
}

/** A three-phase 16 A car that follows a limit in amps. */
export const obeying = (amps) => [power(690 * Math.min(amps, 16)), current(Math.min(amps, 16))];
