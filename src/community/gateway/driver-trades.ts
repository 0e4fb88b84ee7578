import { MICROCENTS_PER_CENT } from '../../../chaincode/community/rules/terms.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { EndedSession } from '../../bsp/recording/ended-sessions.js';
import type { MarketReader } from '../market-ledger.js';

/** What the market adds to one session's line in a statement. */
export interface Trades {
  readonly boughtWh: number;
  /** Against the grid's price, and from the DSO. */
  readonly savedCents: number;
  readonly prepaidCents: number;
}

/** By asset. Every amount is the contract's, rounded once for the session. */
export async function tradesOf(
  market: MarketReader,
  member: string,
  sessions: readonly EndedSession[],
): Promise<Map<number, Trades>> {
  const sums = new Map(sessions.map(({ asset }) => [asset, { boughtWh: 0, saved: 0, prepaid: 0 }]));
  const untilMs = sessions.reduce((lastMs, { leftMs }) => Math.max(lastMs, leftMs), 0) + HOUR_MS;
  // No round is longer than an hour.
  const fromMs = Math.max(
    0,
    sessions.reduce((firstMs, { pluggedMs }) => Math.min(firstMs, pluggedMs), untilMs) - HOUR_MS,
  );
  for await (const { bill } of market.bills(member, { fromMs, untilMs }))
    for (const { id, boughtWh, savedMicrocents, rewardMicrocents, prepaidMicrocents = 0 } of bill?.cars ?? []) {
      const sum = sums.get(id);
      if (sum === undefined) continue;
      sum.boughtWh += boughtWh;
      sum.saved += savedMicrocents + rewardMicrocents;
      sum.prepaid += prepaidMicrocents;
    }
  const cents = (microcents: number): number => Math.round(microcents / MICROCENTS_PER_CENT);
  return new Map(
    [...sums].map(([asset, { boughtWh, saved, prepaid }]) => [
      asset,
      { boughtWh, savedCents: cents(saved), prepaidCents: cents(prepaid) },
    ]),
  );
}
