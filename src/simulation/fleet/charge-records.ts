import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { ChargeRecord } from '../../bsp/edge.js';
import { fullPowerEfficiency, ratedW } from '../../chargepoint/car.js';
import type { Visit } from '../../chargepoint/visit.js';

/** What meter and driver would have told a gateway of the visits that had ended by `tMs`, charged at once. */
export function recordsBefore(visits: readonly Visit[], tMs: number): ChargeRecord[] {
  return visits
    .filter(({ permits, leavesMs }) => permits && leavesMs <= tMs)
    .map(({ car, plugInMs, leavesMs, energyWh, statedDepartureMs, statedWh, driver }) => ({
      pluggedMs: plugInMs,
      leftMs: leavesMs,
      meteredWh: Math.min(energyWh / fullPowerEfficiency(car), (ratedW(car) * (leavesMs - plugInMs)) / HOUR_MS),
      peakW: ratedW(car),
      statedDepartureMs,
      wishedWh: statedWh,
      isStanding: driver === 'standing',
    }));
}
