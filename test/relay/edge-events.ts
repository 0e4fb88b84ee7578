import { expect, onTestFinished } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { Balancer } from '../../src/bsp/balancer.js';
import { Pool } from '../../src/bsp/pool/pool.js';
import { gatewaySettingsSchema } from '../../src/bsp/settings.js';
import { openGatewayStore } from '../../src/bsp/storage/store.js';
import { areaFrom } from '../../src/deployment/operator-data.js';
import { newSealKey, publicSealKey } from '../../src/market/sealed-bid.js';
import { unwatched } from '../../src/runtime/job-watch.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { clockRounds } from '../../src/runtime/rounds.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { quiet } from '../helpers/basics.js';
import { HOUR, START_MS } from '../helpers/rig.js';

export const W_PER_A = 690;
export const FULL_W = 16 * W_PER_A;
export const MODEL = { vendor: 'Nordlicht', model: 'Home 22', firmware: '4.1' };
export const OWN = { isDc: false, floorLevel: null, levels: null, mayPause: true, discharge: null };
export const RELAYED = { ...OWN, isRelayed: true, pauseNeedsProof: true };
const [REACTION_MS, METER_MS] = [4_000, 5_000];

/** The real pool and balancer, with chargers that speak the edge's events. A test can so time each to the second. */
export class EventRig {
  clock = new SimulatedClock(START_MS);
  database = openGatewayStore(':memory:', 'create');
  chargers = new Map();
  requests = [];

  /** `limitW` is the area's, and 0 makes a pause the plan for every car that allows one. */
  constructor({ limitW = null } = {}) {
    this.limitArea(limitW);
    onTestFinished(() => this.database.close());
    this.start();
  }

  limitArea(limitW) {
    this.area = areaFrom({ zone: 'UTC', limitW, households: 1, forecastW: null });
  }

  /** As a market would, which knows nothing of what a charger allows. */
  planAt(powerW) {
    this.area = { ...this.area, plan: { isSeparable: true, wishes: (needs) => () => needs.map(() => powerW) } };
  }

  start() {
    const { clock, database } = this;
    const settings = gatewaySettingsSchema.parse({ planning: { plan: 'asap' } });
    const detailsOf = () => ({ standingWish: null, area: null, driver: null, exportLimitW: 0 });
    this.pool = new Pool({ database, logger: quiet, settings, detailsOf }, clock.nowMs());
    this.balancer = new Balancer({
      ...{ clock, database, settings, pool: this.pool, logger: quiet, secrets: systemSecrets, bsp: 'bsp1' },
      rounds: clockRounds(clock),
      watch: unwatched,
      edge: {
        setLimit: ({ chargerId }, limit) => this.chargers.get(chargerId).take(limit),
        release: ({ chargerId }) => this.chargers.get(chargerId).take(null),
        setIdle: () => {},
        ask: async (request) => this.requests.push(request) && { outcome: 'accepted' },
      },
      channel: { listen: () => {}, send: () => {} },
      journal: { add: () => {}, status: () => ({ pending: 0 }) },
      rulebookAt: () => RULEBOOKS.lab,
      areaOf: () => this.area,
      bidPricesAt: () => ({ upCentsPerMWh: null, downCentsPerMWh: null }),
      notices: () => ({ witnesses: [], restrictions: [] }),
      tsoSealKey: publicSealKey(newSealKey(systemSecrets)),
    });
  }

  restart() {
    this.balancer.stop();
    this.start();
    for (const charger of this.chargers.values()) charger.connect();
  }

  /** With a car that charges, and by default its driver's permission. */
  add(id, { permits = true, ...options } = {}) {
    const charger = new EventCharger(this, id, options);
    this.chargers.set(id, charger);
    charger.connect();
    charger.plugIn();
    const wish = { permission: true, departureMs: START_MS + 12 * HOUR, energyWh: 30_000, mayPause: true };
    if (permits) this.pool.setWish(charger.session, wish, this.clock.nowMs());
    return charger;
  }

  async run(durationMs) {
    for (let ms = 0; ms < durationMs; ms += 1_000) {
      await this.clock.runUntil(this.clock.nowMs() + 1_000);
      for (const charger of this.chargers.values()) charger.tick(this.clock.nowMs());
    }
  }

  async until(what, isDone, withinMs = 600_000) {
    for (let ms = 0; ms < withinMs && !isDone(); ms += 1_000) await this.run(1_000);
    expect(Boolean(isDone()), what).toBe(true);
  }
}

/** It acts on a change after some seconds, and its car takes `startMs` to start. */
class EventCharger {
  traits = RELAYED;
  model = MODEL;
  startMs = 10_000;
  reportsCurrent = true;
  /** Of a limit: whether the back office's profile leaves no place for it. */
  overrules = () => false;
  ignoresLimits = false;
  /** 'ends' its transaction, or has a car that 'sleeps'. */
  onPause = null;
  /** Every limit and release that it was sent. */
  sent = [];
  limit = null;
  capA = 32;
  drawA = 0;
  isOnline = true;
  sessionId = null;
  transactions = 0;
  offers = [];
  answers = [];

  constructor(rig, id, options) {
    Object.assign(this, { rig, id, ...options });
  }

  get known() {
    return this.rig.pool.charger(this.id);
  }

  get session() {
    return this.rig.pool.sessionOn({ chargerId: this.id, connectorId: 1 });
  }

  pauses = () => this.sent.filter((limit) => limit?.level === 0).length;
  problems = () => this.known.problems.map(({ problem }) => problem).join('\n');
  tell = (event) => this.rig.pool.apply({ chargerId: this.id, ...event }, this.rig.clock.nowMs());
  tellOfCar = (event) => this.tell({ connectorId: 1, ...event });

  connect() {
    this.isOnline = true;
    this.tell({ type: 'identified', model: this.model, traits: this.traits });
    this.tell({ type: 'online', protocol: 'ocpp1.6' });
    this.tell({ type: 'cadence', intervalMs: METER_MS });
  }

  plugIn() {
    this.sessionId = `${this.id}-${++this.transactions}`;
    this.tellOfCar({ type: 'started', sessionId: this.sessionId });
    this.tellOfCar({ type: 'state', state: 'charging' });
  }

  /** As the edge does when the back office stays away. */
  loseBackOffice() {
    Object.assign(this, { limit: null, isOnline: false });
    this.tell({ type: 'offline' });
  }

  /** With `liftsMs`, the charger acts for that long as if our limit were gone. */
  cap(currentA, liftsMs = 0) {
    const fromMs = this.rig.clock.nowMs();
    Object.assign(this, { capA: currentA, liftedUntilMs: fromMs + liftsMs });
    this.tellOfCar({ type: 'caps', caps: [{ fromMs, currentA, powerW: null }] });
  }

  take(limit) {
    this.sent.push(limit);
    const outcome = limit && this.overrules(limit) ? 'overruled' : 'accepted';
    this.limit = outcome === 'accepted' ? limit : null;
    this.answers.push({ type: 'limited', limit, outcome });
  }

  tick(nowMs) {
    for (const answer of this.answers.splice(0)) this.tellOfCar(answer);
    const isHeld = this.limit?.untilMs > nowMs && !this.ignoresLimits && !(nowMs <= this.liftedUntilMs);
    this.offers.push(Math.min(16, this.capA, isHeld ? this.limit.level : 16));
    const offerA = this.offers.length > REACTION_MS / 1_000 ? this.offers.shift() : 0;
    if (isHeld && this.limit.level === 0 && this.drawA === 0) this.failPause();
    if (offerA < 6 || this.sessionId === null || this.isAsleep) Object.assign(this, { drawA: 0, stoppedMs: nowMs });
    else if (nowMs - this.stoppedMs >= this.startMs) this.drawA = offerA;
    if (nowMs % METER_MS !== 0 || !this.isOnline) return;
    const power = { drawW: this.drawA * W_PER_A, takenMs: nowMs, receivedMs: nowMs, source: 'meter' };
    this.tellOfCar({ type: 'metered', metered: { power, ...(this.reportsCurrent && { currentA: this.drawA }) } });
  }

  failPause() {
    this.isAsleep = this.onPause === 'sleeps';
    if (this.onPause !== 'ends') return;
    this.tellOfCar({ type: 'stopped', sessionId: this.sessionId, cause: 'unexplained' });
    this.tellOfCar({ type: 'state', state: 'plugged' });
    Object.assign(this, { sessionId: null, limit: null });
  }

  async operatorsTest() {
    await this.rig.run(40_000);
    this.rig.pool.trials.start(this.session, 'operator', this.rig.clock.nowMs());
    await this.rig.until('the end of the test', () => this.known.trial === null);
    return this.known.record.lastTest;
  }
}
