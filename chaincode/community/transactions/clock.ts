import type { Books } from '../books.js';
import { deadlinesOf, openRoundMs, pricesAt } from '../rules/terms.js';
import { admit } from './admission.js';
import { clear } from './clearing.js';
import { settle } from './settlement.js';

/**
 * Moves every round on to where the time puts it. Only the round whose gate was open can have orders, so those that a
 * long pause skips leave no record, and the next readings bring their energy.
 */
export async function setClock(books: Books, nowMs: number): Promise<void> {
  const { market } = books;
  const { timetable } = market;
  if (nowMs <= market.clockMs) return;
  const openMs = openRoundMs(timetable, market.clockMs);
  if (openRoundMs(timetable, nowMs) > openMs) {
    market.pending.push({ startMs: openMs, prices: pricesAt(market.prices, openMs), phase: 'opening' });
    market.prices = market.prices.filter((_, i) => (market.prices[i + 1]?.fromMs ?? openMs + 1) > openMs);
  }
  market.clockMs = nowMs;
  books.marketChanged();

  for (const round of market.pending) {
    const deadlines = deadlinesOf(timetable, round.startMs);
    if (round.phase === 'opening' && nowMs >= deadlines.openMs) {
      await admit(books, round.startMs, round.prices);
      round.phase = 'proposing';
    }
    if (round.phase === 'proposing' && nowMs >= deadlines.proposeMs) {
      await clear(books, round.startMs);
      round.phase = 'cleared';
    }
  }
  for (let [round] = market.pending; round && (await isRipe(books, round.startMs)); [round] = market.pending) {
    await settle(books, round.startMs, round.prices);
    market.pending.shift();
  }
}

/** A round is settled once every member has a reading, or else at the deadline. */
async function isRipe(books: Books, startMs: number): Promise<boolean> {
  const { clockMs, timetable } = books.market;
  const { endMs, readMs } = deadlinesOf(timetable, startMs);
  if (clockMs < endMs) return false;
  if (clockMs >= readMs) return true;
  const [readings, openings] = [await books.list(startMs, 'readings'), await books.list(startMs, 'openings')];
  return books.register.members.every(
    ({ name, isRemoved }) => readings.has(name) || (isRemoved && !openings.has(name)),
  );
}
