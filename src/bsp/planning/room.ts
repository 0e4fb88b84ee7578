import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { drawAt } from '../control/steps.js';
import type { Vehicle } from '../control/vehicle.js';

/** The stretch through which an activation could run: the bids already bound, and the one being sized. */
export interface Stretch {
  readonly nowMs: number;
  readonly fromMs: number;
  readonly untilMs: number;
}

export interface Room<V> {
  readonly roomW: number;
  /** The vehicles that are counted on. */
  readonly vehicles: V[];
}

/** What the vehicle draws when no setpoint moves it. */
export function plannedW(vehicle: Vehicle): number {
  return vehicle.isMovable ? drawAt(vehicle.steps, vehicle.planLevel) : vehicle.expectedW;
}

/** How much less the pool can draw to the end of the stretch. Pauses are not counted: they are the reserve. */
export function roomUp<V extends Vehicle>(vehicles: readonly V[], stretch: Stretch): Room<V> {
  return sumRoom(vehicles, (vehicle) => {
    const { steps, isMovable, isProven, latestStartMs, departureMs } = vehicle;
    if (!isMovable || departureMs <= stretch.fromMs) return 0;
    // One that needs full power before the end takes room from the others.
    if (latestStartMs <= stretch.untilMs) return plannedW(vehicle) - steps.fullW;
    const lasts = energyAtStartWh(vehicle, stretch) > 0;
    return isProven && lasts ? plannedW(vehicle) - drawAt(steps, steps.floorLevel) : 0;
  });
}

/** How much more the pool can draw to the end of the stretch. */
export function roomDown<V extends Vehicle>(vehicles: readonly V[], stretch: Stretch): Room<V> {
  return sumRoom(vehicles, (vehicle) => {
    const { steps, isMovable, isProven, departureMs } = vehicle;
    const energyWh = energyAtStartWh(vehicle, stretch);
    if (departureMs <= stretch.fromMs || energyWh <= 0) return 0;
    const sustainedW = (energyWh * HOUR_MS) / (stretch.untilMs - stretch.fromMs);
    // One that leaves or fills up on the way must be made up for.
    if (departureMs <= stretch.untilMs || sustainedW < plannedW(vehicle)) return -plannedW(vehicle);
    return isMovable && isProven ? Math.min(steps.fullW, sustainedW) - plannedW(vehicle) : 0;
  });
}

function energyAtStartWh(vehicle: Vehicle, { nowMs, fromMs }: Stretch): number {
  return vehicle.remainingWh - (plannedW(vehicle) * (fromMs - nowMs)) / HOUR_MS;
}

function sumRoom<V>(vehicles: readonly V[], partW: (vehicle: V) => number): Room<V> {
  const counted: V[] = [];
  let roomW = 0;
  for (const vehicle of vehicles) {
    const vehicleW = partW(vehicle);
    roomW += vehicleW;
    if (vehicleW > 0) counted.push(vehicle);
  }
  return { roomW: Math.max(0, Math.floor(roomW)), vehicles: counted };
}
