import { ownLowestWh } from '../battery.js';
import { ratedW } from '../car.js';
import type { Charge } from '../charge.js';
import { iso, type Protocol } from './protocol.js';
import { ocpp201 } from './v201.js';

/** As if its installer had set a monitor on the mains. */
const STREAM = { id: 1, variableMonitoringId: 1, params: { interval: 3_600, values: 1 } };

function v2xNeeds({ visit, chargedWh }: Charge, requestedEnergyTransfer: string): object {
  const { car, startWh, energyWh, statedDepartureMs, driver } = visit;
  const { leastW, mostW } = car.bidirectional ?? {};
  const v2xChargingParameters = {
    minChargePower: leastW,
    maxChargePower: Math.round(ratedW(car)),
    minDischargePower: leastW,
    maxDischargePower: mostW,
    evTargetEnergyRequest: Math.round(energyWh - chargedWh),
    evMaxEnergyRequest: Math.round(car.batteryWh - startWh - chargedWh),
    evMinV2XEnergyRequest: Math.round(ownLowestWh(visit) - chargedWh),
  };
  // A driver who tells the gateway no time tells the car none.
  const departureTime = driver === 'standing' ? undefined : iso(statedDepartureMs);
  return { requestedEnergyTransfer, controlMode: 'DynamicControl', departureTime, v2xChargingParameters };
}

export const ocpp21: Protocol = {
  ...ocpp201,
  version: '2.1',

  async boot(call, isTriggered) {
    await ocpp201.boot(call, isTriggered);
    const { status } = await call('OpenPeriodicEventStream', { constantStreamData: STREAM });
    const values = { id: STREAM.id, pending: 0, basetime: iso(0), data: [{ t: 0, v: 'true' }] };
    if (status === 'Accepted') call.send('NotifyPeriodicEventStream', values);
  },

  async tellNeeds(call, start, charge, transfers) {
    const { car } = charge.visit;
    const transfer = car.isDc ? 'DC_BPT' : 'AC_BPT';
    if (!car.bidirectional || !transfers.includes(transfer))
      return (await ocpp201.tellNeeds?.(call, start, charge, transfers)) ?? true;
    const needs = { evseId: start.moment.connectorId, chargingNeeds: v2xNeeds(charge, transfer) };
    return (await call('NotifyEVChargingNeeds', needs)).status !== 'Rejected';
  },
};
