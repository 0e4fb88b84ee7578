import type { Limit } from '../edge.js';
import type { Profile } from './dialect.js';
import type { Station } from './station.js';
import type { Transaction } from './transactions.js';

/** A profile starts this long ago, so that it is in force at once on a charger whose clock is slow. */
const BACKDATE_MS = 60_000;

/** One id for each connector, used again and again, so that our profiles replace each other and no one else's. */
export function profileIdOf(connectorId: number): number {
  return 7_100 + connectorId;
}

/** A limit as this charger wants it. It ends by its duration, and for chargers that overlook that, by `validTo`. */
export function profileOf(station: Station, transaction: Transaction, limit: Limit, nowMs: number): Profile {
  const { quirks, chargerClock, wantsWatts } = station;
  const { purpose = 'TxProfile', kind = 'Absolute', stackLevel = 0 } = quirks;
  const unit = limit.isDc ? 'W' : (quirks.rateUnit ?? (wantsWatts ? 'W' : 'A'));
  const onItsClock = (tMs: number): string => new Date(tMs + chargerClock.trueErrorMs).toISOString();
  // A relative profile counts from the start of the session.
  const startMs = kind === 'Relative' ? transaction.startedMs : nowMs - BACKDATE_MS;
  return {
    id: profileIdOf(transaction.connectorId),
    connectorId: transaction.connectorId,
    wireId: purpose === 'TxProfile' ? transaction.wireId : null,
    head: {
      stackLevel,
      chargingProfilePurpose: purpose,
      chargingProfileKind: kind,
      validTo: onItsClock(limit.untilMs),
    },
    schedule: {
      ...(kind === 'Absolute' && { startSchedule: onItsClock(startMs) }),
      duration: Math.max(1, Math.floor((limit.untilMs - startMs) / 1_000)),
      chargingRateUnit: unit,
      chargingSchedulePeriod: [
        { startPeriod: 0, limit: unit === 'A' ? limit.level : limit.level * limit.wattsPerLevel },
      ],
    },
  };
}
