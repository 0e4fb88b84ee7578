import { expect } from 'vitest';
import { HOUR, Rig, START_MS } from './rig.js';
import { TICK_MS, WallboxDevice } from './wallbox-device.js';
import { REDIAL_MS } from './wallbox-link.js';

export { ENERGY, NEWER, OLDER, POWER } from './wallbox-device.js';

/** What the usual car draws when nothing holds it back: 16 A on three phases. */
export const FULL_W = 11_040;
/** Gateway settings under which the plan for every permitted car is a pause. */
export const NO_ROOM = { planning: { elsewhere: { limitW: 0 } } };
/** Gateway settings for a charger that leaves calls unanswered, since each of those waits in real time. */
export const IMPATIENT = { ocpp: { callTimeoutMs: 200 } };

/** A scripted charger, with what a test waits for and does to it. Its traits are listed in wallbox-device.ts. */
export class Wallbox extends WallboxDevice {
  /** On a gateway of its own, and set up. `site` lists the profiles that others have installed. */
  static async idle({ gateway, site = [], ...options } = {}) {
    const box = new Wallbox(await Rig.start({ gateway }), options);
    for (const profile of site) box.install(profile);
    await box.dial();
    await box.run(10_000);
    return box;
  }

  static async charging(options) {
    const box = await Wallbox.idle(options);
    await box.plugIn();
    await box.run(20_000);
    return box;
  }

  static async permitted({ wish, ...options } = {}) {
    const box = await Wallbox.charging(options);
    expect((await box.permit(wish)).status).toBe(200);
    return box;
  }

  drawW = (connectorId) => this.bay(connectorId).drawW;
  run = (durationMs) => this.rig.run(durationMs);
  asked = (action) => this.requests.filter((request) => request.action === action).map(({ params }) => params);
  remoteStarts = () => this.asked(this.isNewer ? 'RequestStartTransaction' : 'RemoteStartTransaction');
  lostProfiles = () => this.installed.filter((profile) => !this.store.all.includes(profile));

  /** Fails the test unless `isDone` comes true in time. */
  async within(durationMs, what, isDone) {
    const stepMs = durationMs > 120_000 ? 5_000 : TICK_MS;
    for (let ms = 0; ms < durationMs && !(await isDone()); ms += stepMs) await this.run(stepMs);
    expect(Boolean(await isDone()), `${what} within ${durationMs / 1_000} s; it draws ${this.drawW()} W`).toBe(true);
  }

  /** Until the car draws less than it could, but does draw. */
  slowsDown(durationMs = 60_000, connectorId = 1) {
    const fullW = this.car.maxA * this.car.phases * this.traits.volts;
    const isSlow = () => this.drawW(connectorId) > 0 && this.drawW(connectorId) < fullW;
    return this.within(durationMs, 'a lower draw', isSlow);
  }

  reaches(drawW, durationMs = 30_000, connectorId = 1) {
    return this.within(durationMs, `a draw of ${drawW} W`, () => Math.abs(this.drawW(connectorId) - drawW) < 1);
  }

  // What the operator and the driver see and do.

  api = (path = '', options = {}) => this.rig.api(`/api/chargers/${this.id}${path}`, options);
  view = async () => (await this.api()).body;
  connector = async (connectorId = 1) => (await this.view()).connectors.find(({ id }) => id === connectorId);
  session = async (connectorId) => (await this.connector(connectorId))?.session ?? null;
  problems = async () => (await this.view()).problems.map(({ problem }) => problem).join('\n');

  permit(wish, connectorId = 1) {
    const body = { permission: true, departureMs: START_MS + 12 * HOUR, energyWh: 30_000, ...wish };
    return this.api(`/connectors/${connectorId}/session`, { method: 'PUT', body });
  }

  async chargeNow(connectorId) {
    expect((await this.permit({ permission: false }, connectorId)).status).toBe(200);
  }

  /** Who has been told that the car on connector 1 is stranded. */
  async warned() {
    const { alarms } = (await this.rig.api('/api/status')).body;
    const { connectors } = (await this.api('/driver', { token: this.credentials.driverToken })).body;
    const told = {
      alarm: alarms.some(({ id, what }) => id === 'stranded' && what.includes(this.id)),
      operator: (await this.connector()).trouble,
      driver: connectors[0].trouble,
    };
    return Object.keys(told).filter((who) => told[who]);
  }

  /** Runs the manual test to its end. */
  async testReport() {
    expect((await this.api('/connectors/1/test', { method: 'POST', body: { ownerAgrees: true } })).status).toBe(202);
    const report = async () => (await this.api('/test')).body;
    for (let turn = 0; turn < 45 && (await report()).phase !== 'done'; turn++) await this.run(20_000);
    expect((await report()).phase).toBe('done');
    return report();
  }

  async killGateway() {
    await this.rig.killGateway();
    await this.wire.closed;
  }

  async reviveGateway() {
    await this.rig.startGateway();
    await this.run(REDIAL_MS + TICK_MS);
  }

  async crashGateway(downMs = 5_000) {
    await this.killGateway();
    await this.run(downMs);
    await this.reviveGateway();
  }

  async loseNetwork(durationMs, meanwhile) {
    this.isCutOff = true;
    await this.hangUp();
    await this.run(durationMs);
    await meanwhile?.();
    this.isCutOff = false;
    await this.run(REDIAL_MS + TICK_MS);
  }
}
