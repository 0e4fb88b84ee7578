import { vi } from 'vitest';
import { ChargerRegistry } from '../../src/bsp/access/charger-registry.js';
import { CentralSystem } from '../../src/bsp/ocpp/central-system.js';
import { wishOf } from '../../src/chargepoint/driver.js';
import { imperfectHardware } from '../../src/chargepoint/hardware.js';
import { ocpp16 } from '../../src/chargepoint/ocpp/v16.js';
import { ocpp201 } from '../../src/chargepoint/ocpp/v201.js';
import { SimulatedCharger } from '../../src/chargepoint/simulated-charger.js';
import { pick, seededRandom } from '../../src/runtime/random.js';
import { ChargerWatch, clockTime, randomMixture, shortfallOf } from './mixture.js';

/** A charger that stays silent holds the simulated clock up for this long in real time. */
const CALL_TIMEOUT_MS = 400;

/** The fault simulation's misbehaving chargers, which reach each new gateway through a real edge on loopback. */
export class SocketChargers {
  edge = null;
  pool = null;
  port = 0;

  constructor({ seed, count, clock, database, secrets }) {
    this.clock = clock;
    this.registry = new ChargerRegistry(database);
    this.sites = Array.from({ length: count }, (_, i) => {
      const random = seededRandom(seed, `socket/${i}`);
      const mixture = randomMixture(random);
      const hardware = { ...imperfectHardware(random), ...mixture };
      const { id: chargerId, password } = this.registry.add(`WS${i}`, secrets, {});
      const protocol = pick(random, [ocpp16, ocpp201]);
      const watch = new ChargerWatch(clock, hardware);
      return { chargerId, password, protocol, mixture, hardware, random, watch, wrongs: [] };
    });
  }

  has = (chargerId) => this.sites.some((site) => site.chargerId === chargerId);

  /** A restart takes the same port again. */
  async open(deps, pool) {
    const settings = { ...deps.settings.ocpp, host: '127.0.0.1', port: this.port, callTimeoutMs: CALL_TIMEOUT_MS };
    const onEvent = (event) => this.pool === pool && pool.apply(event, deps.clock.nowMs());
    this.pool = pool;
    this.edge = new CentralSystem({ ...deps, settings, onEvent });
    const { ocppUrl: url } = await this.edge.listen();
    this.port = Number(new URL(url).port);
    for (const site of this.sites) {
      site.watch.note({ type: 'TEST: start gateway' });
      if (site.charger) continue;
      const quiet = { onStarted() {}, onFault() {}, onEvent: site.watch.note };
      site.charger = new SimulatedCharger({ ...site, ...quiet, url, clock: this.clock, connectors: 1 });
      site.charger.start();
    }
  }

  /** As in a crash, the pool hears nothing more. Ends when the chargers have noticed. */
  async close() {
    const { edge } = this;
    for (const site of this.sites) {
      site.watch.note({ type: 'TEST: kill gateway' });
      this.keepProblems(site);
    }
    this.pool = null;
    this.edge = null;
    await edge?.close();
    await vi.waitUntil(() => this.sites.every(({ charger }) => !charger?.isOnline), { interval: 2, timeout: 5_000 });
  }

  async stop() {
    await Promise.all(this.sites.map(({ charger }) => charger?.stop()));
    await this.close();
  }

  plug(site, visit) {
    site.watch.note({ type: 'TEST: plug in', statedWh: visit.statedWh, stated: clockTime(visit.statedDepartureMs) });
    site.charger.plug(site.charger.connectors[0], visit);
    site.untold = visit;
  }

  /** A driver states the wish once, as soon as the gateway has a session to take it. */
  stateWishes(gatewayMs) {
    for (const site of this.sites) {
      const session = site.untold && this.pool?.sessionOn({ chargerId: site.chargerId, connectorId: 1 });
      if (!session || site.charger.connectors[0].transaction === null) continue;
      this.pool.setWish(session, wishOf(site.untold), gatewayMs);
      site.untold = null;
    }
  }

  unplug(site) {
    site.watch.note({ type: 'TEST: unplug' });
    site.untold = null;
    const { plugInMs } = site.charger.connectors[0].outlet.visit;
    const outcome = site.charger.connectors[0].unplug();
    site.charger.report();
    this.keepProblems(site);
    const isTold = site.watch.hasProblem(/not charging|held back/, plugInMs);
    if (outcome.isShort && !isTold)
      site.wrongs.push(`${shortfallOf(outcome)} at ${clockTime(this.clock.nowMs())}, untold`);
  }

  keepProblems(site) {
    site.watch.problems.push(...(this.pool?.chargers.get(site.chargerId)?.problems ?? []));
  }

  /** For each charger that came to harm, what went wrong and all that led to it. */
  accounts() {
    return this.sites.flatMap((site) => {
      const { chargerId, charger, protocol, mixture, watch } = site;
      this.keepProblems(site);
      const wrongs = [...site.wrongs, ...watch.wrongsToOwner(charger)];
      const head = `${chargerId}, OCPP ${protocol.version} with ${Object.keys(mixture).join(', ')}: ${wrongs.join('; ')}`;
      return wrongs.length === 0 ? [] : [`${head}\n${watch.timeline()}`];
    });
  }
}
