import { fullPowerEfficiency } from '../../chargepoint/car.js';
import { type Charge, chargingAtOnce } from '../../chargepoint/charge.js';
import type { Outlet } from '../../chargepoint/outlet.js';

/** How the fleet's charging differed from the same sessions charging at once, in energy from the grid. */
export interface Difference {
  /** What went into the batteries now that would have gone in at another time; negative when it was put off. */
  readonly movedWh: number;
  /** What was lost beyond the losses of full power, by slow charging and by discharging. */
  readonly slowLossWh: number;
  readonly dischargedWh: number;
}

interface Account {
  readonly atOnce: Charge;
  aheadWh: number;
  slowLossWh: number;
  dischargedWh: number;
}

/** Follows each car beside a twin that charges at once. */
export class EnergyBook {
  private readonly accounts = new Map<Outlet, Account>();
  private movedWh = 0;
  private slowLossWh = 0;
  private dischargedWh = 0;

  open(outlet: Outlet): void {
    const { visit, hardware } = outlet;
    if (visit === null) return;
    const atOnce = chargingAtOnce(visit, hardware.voltageV, visit.plugInMs);
    this.accounts.set(outlet, { atOnce, aheadWh: 0, slowLossWh: 0, dischargedWh: 0 });
  }

  close(outlet: Outlet, nowMs: number): void {
    this.enter(outlet, nowMs);
    this.accounts.delete(outlet);
  }

  /** Since it was last asked. */
  take(nowMs: number): Difference {
    for (const outlet of this.accounts.keys()) this.enter(outlet, nowMs);
    const { movedWh, slowLossWh, dischargedWh } = this;
    [this.movedWh, this.slowLossWh, this.dischargedWh] = [0, 0, 0];
    return { movedWh, slowLossWh, dischargedWh };
  }

  private enter(outlet: Outlet, nowMs: number): void {
    const [account, { charge }] = [this.accounts.get(outlet), outlet];
    if (account === undefined || charge === null) return;
    const { atOnce } = account;
    outlet.drawW(nowMs);
    atOnce.advance(nowMs);
    const aheadWh = (charge.chargedWh - atOnce.chargedWh) / fullPowerEfficiency(charge.visit.car);
    const { dischargedWh } = charge;
    const slowLossWh = charge.drawnWh - dischargedWh - atOnce.drawnWh - aheadWh;
    this.movedWh += aheadWh - account.aheadWh;
    this.slowLossWh += slowLossWh - account.slowLossWh;
    this.dischargedWh += dischargedWh - account.dischargedWh;
    Object.assign(account, { aheadWh, slowLossWh, dischargedWh });
  }
}
