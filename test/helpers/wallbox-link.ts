import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { waitUntil } from '../../src/runtime/wait.js';
import { WireCharger } from './wire-charger.js';

export const REDIAL_MS = 2_000;
const TRANSACTION_MESSAGES = ['StartTransaction', 'StopTransaction', 'MeterValues', 'TransactionEvent'];

/**
 * A wallbox's sockets: it boots, redials, and replays its transaction messages. A subclass supplies `usualAnswer` and
 * `onBooted`. WALLBOX_FRAMES=1 prints the frames.
 */
export class WallboxLink {
  wire = null;
  dials = 0;
  requests = [];
  unsent = [];
  lastCall = Promise.resolve();
  faults = [];
  isCutOff = false;
  redialMs = Infinity;

  constructor(rig, credentials, traits) {
    Object.assign(this, { rig, id: credentials.id, credentials, traits });
    onTestFinished(() => expect(this.faults).toEqual([]));
  }

  nowMs = () => this.rig.clock.nowMs();
  stamp = (tMs = this.nowMs()) => new Date(tMs).toISOString();
  isOnline = () => this.wire !== null && this.wire.socket.readyState === this.wire.socket.OPEN;
  isReady = () => this.isOnline() && !this.awaitsBoot;

  /** The clock stands still until the job is done. */
  next(job) {
    const work = Promise.resolve().then(job);
    this.rig.clock.track(work.catch((error) => this.faults.push(error)));
  }

  after(delayMs, job) {
    this.rig.clock.at(this.nowMs() + delayMs, () => this.next(job));
  }

  async dial() {
    const { protocol, bootsAfterMs, dropsIfCalledEarly } = this.traits;
    this.awaitsBoot = bootsAfterMs !== null && (!this.hasBooted || dropsIfCalledEarly);
    this.wasCalledEarly = false;
    const wire = await WireCharger.dial(this.rig, this.credentials, { protocols: [protocol] });
    wire.answers = new Proxy({}, { has: () => true, get: (_, action) => this.answer.bind(this, wire, action) });
    Object.assign(this, { wire, dials: this.dials + 1, redialMs: this.nowMs() + REDIAL_MS });
    this.print('dialled');
    if (!this.awaitsBoot) return this.replay();
    return bootsAfterMs === 0 ? this.boot() : this.after(bootsAfterMs, () => this.wire === wire && this.boot());
  }

  async keepDialled() {
    if (this.isOnline()) this.redialMs = this.nowMs() + REDIAL_MS;
    else if (this.rig.gateway && !this.isCutOff && this.nowMs() >= this.redialMs) await this.dial();
  }

  async hangUp() {
    this.print('hung up');
    this.wire.socket.close();
    await this.wire.closed;
    // The gateway's end closes a moment later, which no simulated timer may overtake.
    await setTimeout(10);
    this.redialMs = this.nowMs() + REDIAL_MS;
  }

  async boot() {
    const [vendorName, model] = this.traits.make;
    const older = { chargePointVendor: vendorName, chargePointModel: model };
    await this.send(
      'BootNotification',
      this.isNewer ? { reason: 'PowerUp', chargingStation: { vendorName, model } } : older,
    );
    if (this.wasCalledEarly) return this.hangUp();
    const isFirst = this.awaitsBoot;
    Object.assign(this, { hasBooted: true, awaitsBoot: false });
    await this.replay();
    if (isFirst) await this.onBooted();
  }

  async replay() {
    for (const [action, params] of this.unsent.splice(0)) await this.say(action, params);
  }

  async say(action, params) {
    const reply = this.isReady() ? await this.send(action, params) : undefined;
    if (reply === undefined && TRANSACTION_MESSAGES.includes(action)) this.unsent.push([action, params]);
    return reply;
  }

  /** One call at a time. The reply's payload or error code, or undefined if the socket closed first. */
  send(action, params) {
    const { wire } = this;
    const isClosed = () => wire.socket.readyState !== wire.socket.OPEN;
    this.lastCall = this.lastCall.then(async () => {
      if (isClosed()) return undefined;
      wire.socket.send(JSON.stringify([2, `w${++wire.sent}`, action, params]));
      await waitUntil(() => wire.replies.length > 0 || isClosed(), 5_000, `a reply to ${action}`);
      const [type, , reply] = wire.replies.shift() ?? [];
      if (type === 3) wire.check(action, 'conf', reply);
      this.print('->', action, params, reply);
      return reply;
    });
    return this.lastCall;
  }

  answer(wire, action, params, messageId) {
    this.requests.push({ action, params });
    const usual = () => this.usualAnswer(action, params);
    const { answers, dropsIfCalledEarly } = this.traits;
    this.wasCalledEarly ||= dropsIfCalledEarly && this.awaitsBoot;
    const reply = this.wasCalledEarly ? null : (answers[action] ?? usual)(params, usual);
    this.print('<-', action, params, reply);
    if (!reply?.errorCode) return reply;
    wire.socket.send(JSON.stringify([4, messageId, reply.errorCode, '', {}]));
    return null;
  }

  print(...parts) {
    if (!process.env.WALLBOX_FRAMES) return;
    const texts = parts.map((part) => (typeof part === 'string' ? part : JSON.stringify(part)));
    process.stderr.write(`${this.stamp().slice(11, 21)} ${this.id} ${texts.join(' ')}\n`);
  }
}
