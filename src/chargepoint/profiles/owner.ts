import { between, pick, type Random } from '../../runtime/random.js';
import { NOMINAL_VOLTAGE_V } from '../car.js';
import { type Hardware, takesOnlyWatts } from '../hardware.js';
import { maxStackLevel } from './admission.js';
import type { Profile } from './profile.js';
import { USUAL_PHASES } from './supply.js';

/** Each is also the name of the behaviour. */
export const OWNER_PROFILES = ['ownerDefault', 'ownerSchedule', 'ownerLateDefault', 'stationMax'] as const;
export type OwnerProfile = (typeof OWNER_PROFILES)[number];

type Step = readonly [fromMinutes: number, amps: number];

function stepsFor(name: OwnerProfile, random: Random): Step[] {
  if (name === 'ownerLateDefault') return [[0, pick(random, [6, 8])]];
  if (name !== 'ownerSchedule') return [[0, pick(random, [10, 13, 16])]];
  const lowFromMinutes = Math.round(between(random, 5, 25));
  return [
    [0, 16],
    [lowFromMinutes, pick(random, [6, 8])],
    [lowFromMinutes + 20, 13],
    [lowFromMinutes + 40, 10],
    [lowFromMinutes + 120, 16],
  ];
}

/** A profile that an installer or an owner's app leaves on a charger. A default one goes on `connectorId`. */
export function ownerProfile(
  name: OwnerProfile,
  hardware: Hardware,
  connectorId: number,
  nowMs: number,
  random: Random,
): Profile {
  const index = OWNER_PROFILES.indexOf(name);
  const unit = takesOnlyWatts(hardware) ? 'W' : 'A';
  const perAmp = unit === 'W' ? USUAL_PHASES * NOMINAL_VOLTAGE_V : 1;
  return {
    id: index + 1,
    ...(name === 'stationMax'
      ? { purpose: 'StationMax', connectorId: 0, stackLevel: 0 }
      : { purpose: 'TxDefaultProfile', connectorId, stackLevel: Math.min(index, maxStackLevel(hardware)) }),
    ...(name === 'ownerSchedule' ? { kind: 'Recurring', recurrency: 'Daily' } : { kind: 'Absolute' }),
    startMs: nowMs,
    unit,
    periods: stepsFor(name, random).map(([minutes, amps]) => ({ startPeriod: 60 * minutes, limit: amps * perAmp })),
  };
}
