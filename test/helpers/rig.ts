import { onTestFinished } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { IDEAL_ONBOARD } from '../../src/chargepoint/car.js';
import { Fleet } from '../../src/chargepoint/fleet.js';
import { gatewayMemberOf } from '../../src/community/folder.js';
import { initialise } from '../../src/deployment/init.js';
import { openLedger } from '../../src/deployment/party.js';
import { registerSimulatedChargers, withRegistry } from '../../src/deployment/registry.js';
import { runGateway, runTsoSimulator } from '../../src/deployment/services.js';
import { enrolSimulatedWitness } from '../../src/deployment/simulated-witness.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { clockRounds } from '../../src/runtime/rounds.js';
import { Teardown } from '../../src/runtime/service.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { seededPrices } from '../../src/tso-sim/prices.js';
import { collect, quiet, tempDir } from './basics.js';
import { WireCharger } from './wire-charger.js';

export const START_MS = Date.UTC(2026, 0, 15, 18);
export const MINUTE = 60_000;
export const HOUR = 3_600_000;

/** An ideal three-phase car with a whole night to charge, whose driver knows its need. */
export function visit(changes = {}) {
  const leavesMs = changes.leavesMs ?? START_MS + 12 * HOUR;
  const { energyWh = 40_000 } = changes;
  return {
    plugInMs: START_MS,
    leavesMs,
    statedDepartureMs: leavesMs,
    startWh: 10_000,
    energyWh,
    driver: 'exact',
    statedWh: energyWh,
    permits: true,
    mayPause: true,
    ...changes,
    car: { phases: 3, maxA: 16, batteryWh: 80_000, onboard: IDEAL_ONBOARD, ...changes.car },
  };
}

/** Slow, and so wide that one car is within its tolerance. A few cars may then bid their discharge. */
export const DISCHARGE_RULES = {
  ...RULEBOOKS.lab,
  ispMs: 5 * MINUTE,
  minRateBpPerMin: 2_000,
  minToleranceW: 12_000,
  bidsPerDirection: 2,
};

export const CONSENT = { lowestSocPct: 50, mostWh: 10_000, withoutSoc: false };

/** Such a car that can discharge, three quarters full, with its driver's consent. */
export function v2gVisit(changes = {}) {
  const bidirectional = { leastW: 1_400, mostW: 10_000, efficiency: 0.9, lowestSocPct: 20 };
  return visit({
    startWh: 60_000,
    energyWh: 8_000,
    consent: CONSENT,
    ...changes,
    car: { bidirectional, ...changes.car },
  });
}

export const blankSites = (count) => ({ sites: Array(count).fill({}) });

/** The real gateway, broker and ledger on loopback and a simulated clock; a test adds a TSO, a fleet or raw sockets. */
export class Rig {
  clock = new SimulatedClock(START_MS);
  host = { clock: this.clock, rounds: clockRounds(this.clock), secrets: systemSecrets, logger: quiet };
  /** What the TSO would like, in W. */
  wantedW = 0;
  answers = [];

  static async start({ rulebook = RULEBOOKS.lab, gateway = {}, tsoLink, dir = tempDir(), ledger } = {}) {
    const rig = new Rig();
    rig.dir = dir;
    const settings = {
      mqtt: { port: 0 },
      tsoLink,
      gateway: { ...gateway, ocpp: { port: 0, ...gateway.ocpp }, http: { port: 0, ...gateway.http } },
    };
    Object.assign(rig, await initialise({ dir, ledger, rulebook, secrets: systemSecrets, settings }));
    rig.ledger = await openLedger(rig.dir, rig.config, 'auditor');
    onTestFinished(async () => {
      await rig.stopTso();
      await rig.fleet?.stop();
      await rig.stopGateway();
      rig.ledger.close();
    });
    await rig.startGateway();
    return rig;
  }

  /** A restart takes the same ports again. */
  async startGateway() {
    const { config } = this;
    this.gatewayTeardown = new Teardown();
    const deployment = { dir: this.dir, config, host: this.host, teardown: this.gatewayTeardown };
    this.gateway = await runGateway({ ...deployment, extension: await gatewayMemberOf(deployment) });
    const portOf = (url) => Number(new URL(url).port);
    config.gateway.ocpp.port = portOf(this.gateway.ocppUrl);
    config.gateway.http.port = portOf(this.gateway.httpUrl);
    config.mqtt.port = portOf(this.gateway.brokerUrl);
    await this.gateway.link.ready;
    if (this.tso) await waitUntil(() => this.tso.link.status().connected, 5_000, 'the TSO to redial', 20);
    await this.markLink();
  }

  async stopGateway() {
    this.gateway = null;
    await this.gatewayTeardown.run();
  }

  async startTso(more = {}) {
    this.tsoTeardown = new Teardown();
    const market = {
      signal: () => this.wantedW,
      prices: seededPrices(1),
      onEvent: (event) => event.type === 'answer' && this.answers.push(event),
      ...more,
    };
    this.tso = await runTsoSimulator(
      { dir: this.dir, config: this.config, host: this.host, teardown: this.tsoTeardown },
      market,
    );
    await this.tso.link.ready;
    await this.markLink();
  }

  async stopTso() {
    this.tso = null;
    await this.tsoTeardown?.run();
  }

  async enrolWitness() {
    const witness = await enrolSimulatedWitness(this.dir, this.config, systemSecrets, this.clock.nowMs());
    await this.gateway.board.refresh();
    return witness;
  }

  /** One charger for each visit, or for each list of them with a connector each. */
  startFleet(visits, { hardware = [], more = [], isTried = true, ...options } = {}) {
    const sites = visits.map((own, i) => ({
      hardware: hardware[i],
      visits: [own].flat().map((one) => [one].values()),
      ...more[i],
    }));
    this.sites = registerSimulatedChargers(this.dir, { sites }, systemSecrets);
    if (isTried) for (const { id } of this.sites) this.markTried(id);
    this.fleet = new Fleet({
      ...this.host,
      ocppUrl: this.gateway.ocppUrl,
      apiUrl: this.gateway.httpUrl,
      sites: this.sites,
      seed: 1,
      ...options,
    });
  }

  /** As a charger that has had its trial in an earlier session, for tests of what comes after. */
  markTried(chargerId) {
    const { pool } = this.gateway.balancer.deps;
    Object.assign(pool.charger(chargerId).record, { limitsExpire: true, resumesAfterPause: true });
    pool.store.now(pool.charger(chargerId));
  }

  async runWithoutLedger(durationMs) {
    const isLinkIdle = () => !this.tso || !this.gateway || this.linkBalance() === this.linkMark;
    await this.clock.runUntil(this.clock.nowMs() + durationMs, () => waitUntil(isLinkIdle, 5_000, 'an MQTT message'));
  }

  async run(durationMs) {
    await this.runWithoutLedger(durationMs);
    await this.gateway?.outbox.flushed();
    await this.tso?.outbox.flushed();
  }

  /** Counts from here: what was sent while one end was away never arrives. */
  async markLink() {
    await new Promise((resolve) => setTimeout(resolve, 100));
    if (this.tso && this.gateway) this.linkMark = this.linkBalance();
  }

  linkBalance() {
    const [bsp, tso] = [this.gateway.link.status(), this.tso.link.status()];
    return `${bsp.sent - tso.received}/${tso.sent - bsp.received}`;
  }

  records = (kind) => collect(recordsOf(this.ledger, kind));

  async api(path, { token = this.operatorToken, method = 'GET', body } = {}) {
    const response = await fetch(this.gateway.httpUrl + path, {
      method,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body && { 'content-type': 'application/json' }),
      },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    return { status: response.status, body: await response.json() };
  }

  async connector(chargerId) {
    return (await this.api(`/api/chargers/${chargerId}`)).body.connectors[0];
  }

  addCharger(id, ...details) {
    return withRegistry(this.dir, (registry) => registry.add(id, systemSecrets, ...details));
  }

  dial(credentials, options) {
    return WireCharger.dial(this, credentials, options);
  }

  /** Ends the gateway as a crash would: no release, and nothing more stored. */
  async killGateway() {
    const { balancer } = this.gateway;
    balancer.stop = () => {
      for (const cancel of balancer.cancels) cancel();
    };
    await this.stopGateway();
  }
}
