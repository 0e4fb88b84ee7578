import { DIRECTIONS, type Direction } from '../../../chaincode/rules/bid.js';
import { clamp } from '../../../chaincode/rules/units.js';
import type { Sizing } from '../../bsp/planning/bid-size.js';
import type { BacktestInput } from './day.js';
import type { BidRow } from './day-result.js';
import { inThread } from './index.js';
import { daysOf, spanOf } from './span.js';

const MOST_TRIES = 5;
export const MOST_TRIED_SESSIONS_PER_DAY = 20_000;
const LEAST_GROWTH = 1.4;

/** Why a run had no bid at all. */
export interface NoBids {
  /** The gateway's own grounds, for the ISP and direction with the most room. */
  readonly why: string;
  readonly roomW: number;
  readonly direction: Direction;
  readonly atMs: number;
  readonly minBidW: number;
  /** A fleet of the same kind that was tried on the first day, and did bid; null if none up to the limit did. */
  readonly enough: { readonly sessionsPerDay: number; readonly chargers: number } | null;
}

export async function explainNoBids(
  input: BacktestInput,
  bids: readonly BidRow[],
  onTry: (sessionsPerDay: number) => (share: number) => void,
): Promise<NoBids> {
  const { rulebook } = input;
  const { minBidW } = rulebook;
  const [firstDay] = daysOf(spanOf(input.signal, rulebook), rulebook);
  const best = roomiest(bids);
  let [{ sessionsPerDay }, { roomW }] = [input, best];
  for (let tries = 0; firstDay && tries < MOST_TRIES && sessionsPerDay < MOST_TRIED_SESSIONS_PER_DAY; tries++) {
    // Room grows with the fleet, but a small one's best moment is partly luck, so the guess is put to the test.
    const growth = clamp((LEAST_GROWTH * minBidW) / Math.max(roomW, minBidW / 500), LEAST_GROWTH, 500);
    sessionsPerDay = Math.min(MOST_TRIED_SESSIONS_PER_DAY, twoDigitsUp(growth * sessionsPerDay));
    const day = await inThread({ ...input, sessionsPerDay }, firstDay, onTry(sessionsPerDay));
    if (day.bids.some(({ upW, downW }) => upW + downW > 0))
      return { ...best, minBidW, enough: { sessionsPerDay, chargers: day.scale.chargers } };
    ({ roomW } = roomiest(day.bids));
  }
  return { ...best, minBidW, enough: null };
}

function roomiest(bids: readonly BidRow[]): Pick<NoBids, 'why' | 'roomW' | 'direction' | 'atMs'> {
  const none = {
    why: 'No car was ready to be steered.',
    roomW: 0,
    direction: 'up',
    atMs: bids[0]?.startMs ?? 0,
  } as const;
  return bids
    .flatMap(({ startMs: atMs, sizings }) =>
      DIRECTIONS.flatMap((direction) => (sizings ? { ...groundsOf(sizings[direction]), direction, atMs } : [])),
    )
    .reduce((most, other) => (other.roomW > most.roomW ? other : most), none);
}

const groundsOf = ({ why, roomW }: Sizing): Pick<NoBids, 'why' | 'roomW'> => ({ why, roomW });

function twoDigitsUp(value: number): number {
  const step = 10 ** Math.max(0, Math.floor(Math.log10(value)) - 1);
  return step * Math.ceil(value / step);
}
