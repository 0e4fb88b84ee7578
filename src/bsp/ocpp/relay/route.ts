import { HOUR_MS, MINUTE_MS } from '../../../../chaincode/rules/units.js';
import type { Station } from '../station.js';
import { ADOPTED } from '../transactions.js';

/** A back office that has been away for this long is taken to be gone, or the charger could never leave it. */
const GONE_AFTER_MS = HOUR_MS;
/** A status may tell of a transaction's end this long before its stop comes. */
const STOP_FOLLOWS_MS = MINUTE_MS;

/**
 * Who is to answer the charger: a back office, or with null the gateway. A bill must end where it began, since its id
 * means nothing elsewhere, or worse, another's. So a change waits for that.
 */
export function routeOf(station: Station, wantedUrl: string | null, nowMs: number): string | null {
  const { url = null, awaySinceMs = nowMs, owesMessages } = station.relay.record;
  if (url === wantedUrl || nowMs - awaySinceMs >= GONE_AFTER_MS) return wantedUrl;
  const isOpen = [...station.connectors.values()].some(({ transaction, doubted }) => {
    const endedMs = doubted && station.transactions.byWireId(doubted.wireId)?.endedMs;
    if (transaction === null) return nowMs - (endedMs ?? 0) < STOP_FOLLOWS_MS;
    // The gateway never answered the start of an adopted one.
    return url !== null || !transaction.startKey.startsWith(ADOPTED);
  });
  return isOpen || owesMessages ? url : wantedUrl;
}
