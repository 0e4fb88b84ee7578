import type { ConnectorRef, EdgeEvent, Metered } from '../../bsp/edge.js';
import { ownLowestWh, socPctOf } from '../../chargepoint/battery.js';
import { ratedW } from '../../chargepoint/car.js';
import type { Outlet } from '../../chargepoint/outlet.js';
import type { Visit } from '../../chargepoint/visit.js';

/** What the edge passes on when a car that can discharge plugs into a charger with OCPP 2.1. */
export function v2gEventsOf(ref: ConnectorRef, visit: Visit): EdgeEvent[] {
  const { car, startWh, energyWh } = visit;
  if (car.bidirectional === undefined) return [];
  const { leastW, mostW } = car.bidirectional;
  const traits = { isDc: false, floorLevel: null, levels: null, mayPause: true, discharge: 'setpoint' } as const;
  const discharge = {
    leastW,
    mostW,
    mostChargeW: ratedW(car),
    spareWh: -ownLowestWh(visit),
    toFullWh: car.batteryWh - startWh,
  };
  return [
    { type: 'identified', chargerId: ref.chargerId, model: null, traits },
    { type: 'needs', ...ref, needs: { energyWh, isDc: false, discharge } },
  ];
}

/** What such a charger adds to each reading. */
export function v2gReadingOf(outlet: Outlet, nowMs: number): Metered {
  outlet.drawW(nowMs);
  const { charge, lifetimeExportWh, hardware } = outlet;
  return {
    exportRegisterWh: Math.floor(lifetimeExportWh * hardware.meterGain),
    socPct: charge ? Math.floor(socPctOf(charge.visit, charge.chargedWh)) : undefined,
  };
}
