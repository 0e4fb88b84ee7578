import type { Visit } from './visit.js';

const TIMEOUT_MS = 20_000;

export interface DriverAccess {
  readonly apiUrl: string;
  readonly chargerId: string;
  readonly connectorId: number;
  readonly driverToken: string;
}

interface StatedWish {
  readonly permission: boolean;
  readonly departureMs: number;
  readonly energyWh: number;
  readonly mayPause: boolean;
  readonly batteryWh: number;
  readonly startSocPct: number;
}

export function wishOf(visit: Visit): StatedWish {
  return {
    permission: visit.permits,
    departureMs: visit.statedDepartureMs,
    energyWh: visit.energyWh,
    mayPause: visit.mayPause,
    batteryWh: visit.car.batteryWh,
    startSocPct: Math.round((100 * visit.startWh) / visit.car.batteryWh),
  };
}

/** Tells the gateway what a driver's app would. */
export async function stateWish(
  { apiUrl, chargerId, connectorId, driverToken }: DriverAccess,
  visit: Visit,
): Promise<void> {
  const url = `${apiUrl}/api/chargers/${encodeURIComponent(chargerId)}/connectors/${connectorId}/session`;
  await callApi('PUT', url, driverToken, wishOf(visit));
}

export async function callApi(method: 'PUT' | 'POST', url: string, token: string, body: object): Promise<void> {
  const response = await fetch(url, {
    method,
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const answer = await response.text();
  if (!response.ok) throw new Error(`the gateway's API answered ${response.status}: ${answer}`);
}
