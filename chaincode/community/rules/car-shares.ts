import { apportion } from '../../rules/accounts.js';
import { HOUR_MS, scaleDown } from '../../rules/units.js';
import { type CarReading, NO_CAR } from './reading.js';
import type { Driver } from './register.js';
import type { Changes } from './request.js';
import { type GridPrices, MICROCENTS_PER_CENT } from './terms.js';
import type { Fill } from './transformer.js';

/** What one car's driver has of a round. */
export interface CarShare {
  readonly id: number;
  readonly drawWh: number;
  readonly boughtWh: number;
  /** On `boughtWh`, against the grid's import price. */
  readonly savedMicrocents: number;
  /** From the DSO. */
  readonly rewardMicrocents: number;
  readonly driver?: string;
  /** From that prepaid account to the host. */
  readonly prepaidMicrocents?: number;
}

export interface Sharing {
  readonly cars: readonly CarReading[];
  readonly fills: readonly Fill[];
  readonly changes: Changes;
  readonly rewardMicrocents: number;
  readonly prices: GridPrices;
  readonly roundMs: number;
  /** The host's prepaid accounts, each with what is reserved of it. */
  readonly prepaid: ReadonlyMap<string, Driver & { readonly reservedMicrocents: number }>;
}

/**
 * A driver pays the import price for what was metered, and keeps the saving on what was cleared for as long as the car
 * was there. So a deviation, which the TSO may have asked for, falls on the host alone.
 */
export function carSharesOf({ cars, fills, changes, rewardMicrocents, prices, roundMs, prepaid }: Sharing): CarShare[] {
  const unclaimed = new Map(
    fills.filter(({ id, tradedWh }) => id !== NO_CAR && tradedWh > 0).map((fill) => [fill.id, fill]),
  );
  const takenWh = new Map(changes);
  const rewards = apportion(
    rewardMicrocents,
    cars.map(({ id }) => takenWh.get(id) ?? 0),
  );
  const left = new Map(
    [...prepaid].map(([name, { reservedMicrocents }]) => [name, { microcents: reservedMicrocents, feeMs: roundMs }]),
  );
  return cars.map(({ id, drawWh, driver, ...car }, i) => {
    const { tradedWh = 0, microcents = 0 } = unclaimed.get(id) ?? {};
    unclaimed.delete(id);
    const connectedMs = Math.min(car.connectedMs, roundMs);
    const share = {
      id,
      drawWh,
      boughtWh: scaleDown(tradedWh, connectedMs, roundMs),
      savedMicrocents: scaleDown(tradedWh * prices.importCentsPerMWh - microcents, connectedMs, roundMs),
      rewardMicrocents: rewards[i] ?? 0,
    };
    const [terms, allowance] = [prepaid.get(driver ?? ''), left.get(driver ?? '')];
    if (terms === undefined || allowance === undefined) return share;
    const feeMs = Math.min(connectedMs, allowance.feeMs);
    const feeMicrocents = scaleDown(terms.feeCentsPerHour * MICROCENTS_PER_CENT, feeMs, HOUR_MS);
    const cost = drawWh * prices.importCentsPerMWh + feeMicrocents - share.savedMicrocents - share.rewardMicrocents;
    const prepaidMicrocents = Math.min(cost, allowance.microcents);
    allowance.microcents -= Math.max(0, prepaidMicrocents);
    allowance.feeMs -= feeMs;
    return { ...share, driver, prepaidMicrocents };
  });
}
