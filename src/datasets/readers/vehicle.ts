import type { NumberColumn } from '../table/number-column.js';

/** Above what a lorry draws or holds: a larger value is a wrong unit or a meter reading. */
const MAX_POWER_MW = 2;
const MAX_ENERGY_MWH = 2;

export const MAX_VEHICLE_POWER_W = MAX_POWER_MW * 1e6;

export const USER_HEADERS = [
  'user id, gebruiker id, Nutzer ID, Benutzer ID',
  'user, driver, driver id, gebruiker, bestuurder, Nutzer, Benutzer, Fahrer',
  'id tag, rfid, card, card id, laadpas, pasnummer, Ladekarte',
  'cdr token uid, auth id, UUID badge',
  'start card, vehicle, voertuig, Fahrzeug',
];

/** Exports write 0 for a power that they did not measure. */
export function vehiclePowerW(column: NumberColumn | undefined, row: number): number | null {
  const powerW = column?.optional(row) ?? 0;
  if (column !== undefined && (powerW < 0 || powerW > MAX_VEHICLE_POWER_W)) {
    throw column.impossible(row, `is not between 0 and ${MAX_POWER_MW} MW`);
  }
  return powerW === 0 ? null : powerW;
}

export function checkVehicleEnergy(column: NumberColumn, row: number, energyWh: number): void {
  if (energyWh < 0 || energyWh > MAX_ENERGY_MWH * 1e6) {
    throw column.impossible(row, `is not between 0 and ${MAX_ENERGY_MWH} MWh`);
  }
}
