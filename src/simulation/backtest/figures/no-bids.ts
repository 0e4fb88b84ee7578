import { DIRECTIONS, type Direction } from '../../../../chaincode/rules/bid.js';
import { clamp } from '../../../../chaincode/rules/units.js';
import type { Sizing } from '../../../bsp/planning/bid-size.js';
import type { BacktestInput } from '../day.js';
import type { BidRow } from '../day-result.js';
import { inThread } from '../index.js';
import type { BacktestRun } from '../result.js';
import { daysOf, spanOf } from '../span.js';

const MOST_TRIES = 5;
/** A larger fleet takes minutes to try, and its room is no matter of luck. */
const MOST_TRIED_SESSIONS_PER_DAY = 6_000;
const LEAST_GROWTH = 1.4;

/** Why a run had no bid at all. */
export interface NoBids {
  /** The gateway's own grounds, for the ISP and direction with the most room. */
  readonly why: string;
  readonly roomW: number;
  readonly direction: Direction;
  readonly atMs: number;
  readonly minBidW: number;
  /** A fleet of the same kind that should bid; one that `wasTried` did, on the first day. Null if there is no room to go by. */
  readonly enough: { readonly sessionsPerDay: number; readonly chargers: number; readonly wasTried: boolean } | null;
}

export async function explainNoBids(
  input: BacktestInput,
  { figures, bids }: BacktestRun,
  onTry: (sessionsPerDay: number) => (share: number) => void,
): Promise<NoBids> {
  const { rulebook } = input;
  const { minBidW } = rulebook;
  const [firstDay] = daysOf(spanOf(input.signal, rulebook), rulebook);
  const best = roomiest(bids);
  let [{ sessionsPerDay }, { roomW }] = [input, best];
  for (let tries = 0; firstDay && tries < MOST_TRIES; tries++) {
    // Room grows with the fleet, but a small one's best moment is partly luck, so the guess is put to the test.
    const growth = roomW > 0 ? clamp((LEAST_GROWTH * minBidW) / roomW, LEAST_GROWTH, 500) : 100;
    const guess = twoDigitsUp(growth * sessionsPerDay);
    // A run with households studies one area, and should not wait for trials of a fleet that the area could not hold.
    if (input.area.load || (guess > MOST_TRIED_SESSIONS_PER_DAY && sessionsPerDay > MOST_TRIED_SESSIONS_PER_DAY / 10)) {
      const chargers = twoDigitsUp((figures.chargers * guess) / input.sessionsPerDay);
      return { ...best, minBidW, enough: roomW > 0 ? { sessionsPerDay: guess, chargers, wasTried: false } : null };
    }
    sessionsPerDay = Math.min(guess, MOST_TRIED_SESSIONS_PER_DAY);
    const day = await inThread({ ...input, sessionsPerDay }, firstDay, onTry(sessionsPerDay));
    if (day.bids.some(({ upW, downW }) => upW + downW > 0))
      return { ...best, minBidW, enough: { sessionsPerDay, chargers: day.scale.chargers, wasTried: true } };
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
