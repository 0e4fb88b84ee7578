import type { Consent, Visit } from './visit.js';

const TIMEOUT_MS = 20_000;

export interface DriverAccess {
  readonly apiUrl: string;
  readonly chargerId: string;
  readonly connectorId: number;
  readonly driverToken: string;
}

export interface StatedWish {
  readonly permission: boolean;
  readonly departureMs: number;
  readonly energyWh: number;
  readonly mayPause: boolean;
  readonly batteryWh?: number;
  readonly startSocPct?: number;
  readonly discharge?: Consent;
}

/** All that the driver tells the gateway at plug-in. One with a standing wish says nothing. */
export function wishOf(visit: Visit): StatedWish | null {
  if (visit.driver === 'standing') return null;
  const { permits: permission, statedDepartureMs: departureMs, statedWh: energyWh, mayPause } = visit;
  const wish = { permission, departureMs, energyWh, mayPause, ...(visit.consent && { discharge: visit.consent }) };
  if (visit.driver === 'departure') return wish;
  const { batteryWh } = visit.car;
  return { ...wish, batteryWh, startSocPct: Math.round((100 * visit.startWh) / batteryWh) };
}

/** Tells the gateway what a driver's app would. */
export async function stateWish(
  { apiUrl, chargerId, connectorId, driverToken }: DriverAccess,
  visit: Visit,
): Promise<void> {
  const url = `${apiUrl}/api/chargers/${encodeURIComponent(chargerId)}/connectors/${connectorId}/session`;
  const wish = wishOf(visit);
  if (wish !== null) await callApi('PUT', url, driverToken, wish);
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
