import type { Cancel, Clock } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { LogThrottle } from '../runtime/log-throttle.js';
import type { Logger } from '../runtime/logger.js';
import { seededRandom } from '../runtime/random.js';
import { misbehaviourOf } from './behaviours.js';
import type { OcppChoice } from './choices.js';
import type { Connector } from './connector.js';
import { stateWish } from './driver.js';
import { type Hardware, imperfectHardware } from './hardware.js';
import { ocpp16 } from './ocpp/v16.js';
import { ocpp21 } from './ocpp/v21.js';
import { ocpp201 } from './ocpp/v201.js';
import { type DriverTally, NOBODY, withOutcome, withProjected } from './outcome.js';
import type { Outlet } from './outlet.js';
import { type ChargerEvent, SimulatedCharger } from './simulated-charger.js';
import type { Visit } from './visit.js';
import { SimulatedWitness, type WitnessAccess } from './witness.js';

const DIALS_PER_SECOND = 50;
/** In a mixed fleet, in turn. One that can discharge speaks 2.1. */
const MIXED = [ocpp16, ocpp201, ocpp16, ocpp16, ocpp16, ocpp201, ocpp16, ocpp21];
const PROTOCOLS = { '1.6': ocpp16, '2.0.1': ocpp201, '2.1': ocpp21 };
const RETRY_WISH_MS = 10_000;

export interface Site {
  readonly id: string;
  readonly password: string;
  readonly driverToken: string;
  /** In place of what is drawn at random. */
  readonly hardware?: Partial<Hardware>;
  /** One for each connector. */
  readonly visits: readonly Iterator<Visit>[];
}

export interface FleetOptions {
  readonly ocppUrl: string;
  readonly apiUrl: string;
  readonly sites: readonly Site[];
  readonly seed: number;
  readonly ocpp?: OcppChoice;
  readonly misbehavingShare?: number;
  readonly witness?: WitnessAccess;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly onChargerEvent?: (event: ChargerEvent, chargerId: string) => void;
}

export interface FleetReport extends DriverTally {
  readonly online: number;
  readonly plugged: number;
  /** The cars' true power, not what the meters say. */
  readonly drawW: number;
  readonly dischargedWh: number;
  /** Among those who left, and those still plugged in if the gateway died now. */
  readonly driversShort: number;
  /** Those among them whose charger's owner set a limit in mid-session. */
  readonly shortUnderLateLimit: number;
}

/** Simulated chargers with their cars and drivers. The gateway hears of them only over OCPP and the drivers' API. */
export class Fleet {
  readonly chargers: readonly SimulatedCharger[];
  private readonly outlets: Outlet[];
  private readonly timers = new Set<Cancel>();
  private readonly throttle: LogThrottle;
  /** A driver states a wish once, however many transactions the stay comes to. */
  private readonly told = new WeakSet<Visit>();
  private left = NOBODY;
  private leftShortUnderLateLimit = 0;
  private readonly witness: SimulatedWitness | undefined;
  private isStopped = false;

  constructor(private readonly options: FleetOptions) {
    const { ocppUrl: url, sites, seed, ocpp = 'mixed', misbehavingShare = 0, clock, onChargerEvent } = options;
    this.throttle = new LogThrottle(clock);
    const onFault = (fault: string): void => this.warn({ id: 'the witness' }, fault);
    this.witness =
      options.witness &&
      new SimulatedWitness({ ...options, ...options.witness, random: seededRandom(seed, 'witness'), onFault });
    this.chargers = sites.map((site, index) => {
      const { id: chargerId, password, visits } = site;
      const random = seededRandom(seed, `charger/${index}`);
      const { isBidirectional = false } = site.hardware ?? {};
      const protocol =
        ocpp !== 'mixed' ? PROTOCOLS[ocpp] : isBidirectional ? ocpp21 : (MIXED[index % MIXED.length] ?? ocpp16);
      const own = { hearsCar: isBidirectional && protocol === ocpp21, ...site.hardware };
      const charger: SimulatedCharger = new SimulatedCharger({
        url,
        chargerId,
        password,
        protocol,
        hardware: { ...imperfectHardware(random), ...misbehaviourOf(index, misbehavingShare), ...own },
        connectors: visits.length,
        clock,
        random,
        onStarted: (connectorId, visit) => this.tellWish(site, charger.connectors[connectorId - 1], visit),
        onFault: (fault) => this.warn(site, fault),
        onEvent: onChargerEvent && ((event) => onChargerEvent(event, chargerId)),
      });
      this.at(clock.nowMs() + 1_000 * Math.floor(index / DIALS_PER_SECOND), () => {
        charger.start();
        for (const connector of charger.connectors)
          this.awaitNextCar(visits[connector.connectorId - 1], charger, connector);
      });
      return charger;
    });
    this.outlets = this.chargers.flatMap(({ connectors }) => connectors.map(({ outlet }) => outlet));
  }

  underDeliver(isOn = true): void {
    for (const outlet of this.outlets) outlet.underDeliver(this.options.clock.nowMs(), isOn);
  }

  report(): FleetReport {
    const nowMs = this.options.clock.nowMs();
    const projected = this.outlets.map((outlet) => outlet.projectedOutcome(nowMs));
    const wouldBeShort = this.outlets.filter((_, i) => projected[i]?.isShort);
    return {
      online: this.chargers.filter((charger) => charger.isOnline).length,
      plugged: this.outlets.filter((outlet) => outlet.visit !== null).length,
      drawW: Math.round(this.outlets.reduce((sumW, outlet) => sumW + outlet.drawW(nowMs), 0)),
      dischargedWh: Math.round(this.outlets.reduce((sumWh, outlet) => sumWh + outlet.lifetimeExportWh, 0)),
      ...withProjected(this.left, projected),
      shortUnderLateLimit:
        this.leftShortUnderLateLimit + wouldBeShort.filter(({ hardware }) => hardware.ownerLateDefault).length,
    };
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.witness?.stop();
    for (const cancel of this.timers) cancel();
    await Promise.all(this.chargers.map((charger) => charger.stop()));
  }

  private awaitNextCar(visits: Iterator<Visit> | undefined, charger: SimulatedCharger, connector: Connector): void {
    const next = visits?.next();
    if (next === undefined || next.done) return;
    this.at(next.value.plugInMs, () => {
      charger.plug(connector, next.value);
      this.witness?.plugged(connector.outlet);
      this.at(next.value.leavesMs, () => {
        const outcome = connector.unplug();
        this.left = withOutcome(this.left, outcome);
        if (outcome?.isShort && connector.outlet.hardware.ownerLateDefault) this.leftShortUnderLateLimit += 1;
        this.witness?.unplugged(connector.outlet);
        charger.report();
        this.awaitNextCar(visits, charger, connector);
      });
    });
  }

  private tellWish(site: Site, connector: Connector | undefined, visit: Visit): void {
    if (connector?.outlet.visit !== visit || connector.transaction === null || this.told.has(visit)) return;
    this.told.add(visit);
    const { apiUrl, clock } = this.options;
    const told = stateWish(
      { apiUrl, chargerId: site.id, connectorId: connector.connectorId, driverToken: site.driverToken },
      visit,
    )
      .then(() => visit.permits && this.witness?.permitted(connector.outlet, site.id, connector.connectorId))
      .catch((error) => {
        this.told.delete(visit);
        this.warn(site, messageOf(error));
        this.at(clock.nowMs() + RETRY_WISH_MS, () => this.tellWish(site, connector, visit));
      });
    void clock.track(told);
  }

  private at(tMs: number, job: () => void): void {
    if (this.isStopped) return;
    const cancel = this.options.clock.at(tMs, () => {
      this.timers.delete(cancel);
      job();
    });
    this.timers.add(cancel);
  }

  private warn({ id: chargerId }: Pick<Site, 'id'>, fault: string): void {
    if (!this.isStopped && this.throttle.allows(fault))
      this.options.logger.warn({ chargerId, fault }, 'cannot reach the gateway');
  }
}
