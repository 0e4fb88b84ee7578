import type { Cancel, Clock } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { LogThrottle } from '../runtime/log-throttle.js';
import type { Logger } from '../runtime/logger.js';
import { seededRandom } from '../runtime/random.js';
import { stateWish } from './driver.js';
import { imperfectHardware } from './hardware.js';
import { ocpp16 } from './ocpp16.js';
import { type Outcome, Outlet } from './outlet.js';
import { SimulatedCharger } from './simulated-charger.js';
import type { Visit } from './visit.js';

const DIALS_PER_SECOND = 50;
const RETRY_WISH_MS = 10_000;

export interface Site {
  readonly id: string;
  readonly password: string;
  readonly driverToken: string;
  readonly visits: Iterator<Visit>;
}

export interface FleetOptions {
  readonly ocppUrl: string;
  readonly apiUrl: string;
  readonly sites: readonly Site[];
  readonly seed: number;
  readonly clock: Clock;
  readonly logger: Logger;
}

export interface FleetReport {
  readonly online: number;
  readonly plugged: number;
  /** The cars' true power, not what the meters say. */
  readonly drawW: number;
  readonly departed: number;
  readonly earlyLeavers: number;
  /** Among those who left, and those still plugged in if the gateway died now. */
  readonly driversShort: number;
}

/** Simulated chargers with their cars and drivers. The gateway hears of them only over OCPP and the drivers' API. */
export class Fleet {
  private readonly members: { readonly charger: SimulatedCharger; readonly outlet: Outlet }[];
  private readonly timers = new Set<Cancel>();
  private readonly throttle: LogThrottle;
  private readonly left = { departed: 0, earlyLeavers: 0, driversShort: 0 };
  private isStopped = false;

  constructor(private readonly options: FleetOptions) {
    const { ocppUrl: url, sites, seed, clock } = options;
    this.throttle = new LogThrottle(clock);
    this.members = sites.map((site, index) => {
      const random = seededRandom(seed, `charger/${index}`);
      const outlet = new Outlet(imperfectHardware(random));
      const charger = new SimulatedCharger({
        url,
        chargerId: site.id,
        password: site.password,
        protocol: ocpp16,
        outlet,
        clock,
        random,
        onStarted: (visit) => this.tellWish(site, outlet, visit),
        onFault: (fault) => this.warn(site, fault),
      });
      this.at(clock.nowMs() + 1_000 * Math.floor(index / DIALS_PER_SECOND), () => {
        charger.start();
        this.awaitNextCar(site, charger);
      });
      return { charger, outlet };
    });
  }

  underDeliver(): void {
    for (const { outlet } of this.members) outlet.underDeliver(this.options.clock.nowMs());
  }

  report(): FleetReport {
    const nowMs = this.options.clock.nowMs();
    const wouldBeShort = this.members.filter(({ outlet }) => outlet.projectedOutcome(nowMs)?.isShort).length;
    return {
      online: this.members.filter(({ charger }) => charger.isOnline).length,
      plugged: this.members.filter(({ outlet }) => outlet.visit !== null).length,
      drawW: Math.round(this.members.reduce((sumW, { outlet }) => sumW + outlet.drawW(nowMs), 0)),
      ...this.left,
      driversShort: this.left.driversShort + wouldBeShort,
    };
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    for (const cancel of this.timers) cancel();
    await Promise.all(this.members.map(({ charger }) => charger.stop()));
  }

  private awaitNextCar(site: Site, charger: SimulatedCharger): void {
    const next = site.visits.next();
    if (next.done) return;
    this.at(next.value.plugInMs, () => {
      charger.plug(next.value);
      this.at(next.value.leavesMs, () => {
        this.count(charger.unplug());
        this.awaitNextCar(site, charger);
      });
    });
  }

  private count(outcome: Outcome | null): void {
    this.left.departed += 1;
    if (outcome?.leftEarly) this.left.earlyLeavers += 1;
    if (outcome?.isShort) this.left.driversShort += 1;
  }

  private tellWish(site: Site, outlet: Outlet, visit: Visit): void {
    if (outlet.visit !== visit) return;
    const { apiUrl, clock } = this.options;
    const told = stateWish({ apiUrl, chargerId: site.id, driverToken: site.driverToken }, visit).catch((error) => {
      this.warn(site, messageOf(error));
      this.at(clock.nowMs() + RETRY_WISH_MS, () => this.tellWish(site, outlet, visit));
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

  private warn({ id: chargerId }: Site, fault: string): void {
    if (!this.isStopped && this.throttle.allows(fault))
      this.options.logger.warn({ chargerId, fault }, 'cannot reach the gateway');
  }
}
