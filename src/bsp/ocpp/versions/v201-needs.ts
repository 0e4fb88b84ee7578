import type { DischargeOffer, Needs } from '../../edge.js';
import { type Fields, fieldsOf, integerOf, keywordOf, numberOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import type { Station } from '../station.js';

const [MOST_WH, MOST_W] = [2_000_000, 4_000_000];

/** Passes on a NotifyEVChargingNeeds of OCPP 2.0.1 or 2.1. */
export function takeNeeds(station: Station, { evseId, chargingNeeds }: Fields): void {
  const evse = station.connector(integerOf(evseId));
  const needs = needsIn(fieldsOf(chargingNeeds), station.chargerClock.offsetMs);
  if (evse) station.deps.emit({ type: 'needs', ...evse.ref, needs });
}

function within(value: unknown, least: number, most: number): number | undefined {
  const number = numberOf(value);
  return number !== undefined && number >= least && number <= most ? Math.round(number) : undefined;
}

function needsIn(needs: Fields, clockOffsetMs: number): Needs {
  const [ac, dc] = [fieldsOf(needs.acChargingParameters), fieldsOf(needs.dcChargingParameters)];
  const v2x = fieldsOf(needs.v2xChargingParameters);
  const mode = keywordOf(needs.requestedEnergyTransfer) ?? '';
  const departureMs = parseStamp(needs.departureTime);
  // A car that is above its target asks for less than nothing.
  const targetWh = within(v2x.evTargetEnergyRequest, -MOST_WH, MOST_WH);
  return {
    energyWh: targetWh === undefined ? within(ac.energyAmount ?? dc.energyAmount, 1, MOST_WH) : Math.max(0, targetWh),
    departureMs: departureMs === null ? undefined : departureMs - clockOffsetMs,
    minCurrentA: within(ac.evMinCurrent, 1, 32),
    socPct: within(dc.stateOfCharge, 0, 100),
    batteryWh: within(dc.evEnergyCapacity, 1_000, MOST_WH),
    isDc: mode.startsWith('dc'),
    discharge: mode.includes('bpt') ? offerIn(v2x) : undefined,
  };
}

function offerIn(v2x: Fields): DischargeOffer | undefined {
  // A power is the sum of the phases unless the others are named. ISO 15118 has signed them both ways.
  const powerW = (name: string): number | undefined => {
    const [first, ...others] = ['', '_L2', '_L3'].map((phase) => within(v2x[name + phase], -MOST_W, MOST_W));
    return first && others.reduce<number>((sumW, otherW) => sumW + Math.abs(otherW ?? 0), Math.abs(first));
  };
  const mostW = powerW('maxDischargePower');
  const toLowestWh = within(v2x.evMinV2XEnergyRequest ?? v2x.evMinEnergyRequest, -MOST_WH, MOST_WH);
  if (!mostW) return undefined;
  return {
    leastW: powerW('minDischargePower'),
    mostW,
    mostChargeW: powerW('maxChargePower'),
    spareWh: toLowestWh === undefined ? undefined : 0 - toLowestWh,
    toFullWh: within(v2x.evMaxEnergyRequest, 0, MOST_WH),
  };
}
