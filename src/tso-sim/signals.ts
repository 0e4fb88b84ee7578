import { clamp, MINUTE_MS } from '../../chaincode/rules/units.js';
import { rowAt } from '../datasets/time-series.js';
import { between, type Random } from '../runtime/random.js';

export interface SignalInput {
  readonly tMs: number;
  /** Since the first ISP that had a bid. */
  readonly elapsedMs: number;
  readonly ispMs: number;
  /** The sizes bid for this ISP; 0 where there is no bid. */
  readonly upW: number;
  readonly downW: number;
}

/** What the TSO would like from the BSP, in W. Dispatch then holds it to the bid's size and rate. */
export type Signal = (input: SignalInput) => number;

export const PATTERNS = ['step', 'ramp', 'random'] as const;
export type Pattern = (typeof PATTERNS)[number];

/** Long enough to reach the full bid both ways, also with the one-minute ISPs of `lab`. */
const SHORTEST_CYCLE_MS = 8 * MINUTE_MS;

/** `share` runs from −1, the whole downward bid, to 1. */
function ofBid(share: number, { upW, downW }: SignalInput): number {
  return Math.round(share * (share > 0 ? upW : downW));
}

function cyclePosition({ elapsedMs, ispMs }: SignalInput): number {
  return (elapsedMs / Math.max(2 * ispMs, SHORTEST_CYCLE_MS)) % 1;
}

const step: Signal = (input) => {
  const position = cyclePosition(input);
  const half = position % 0.5;
  return half >= 0.02 && half < 0.35 ? ofBid(position < 0.5 ? 1 : -1, input) : 0;
};

const ramp: Signal = (input) => {
  const position = cyclePosition(input);
  const height = clamp(1.2 - Math.abs((position % 0.5) - 0.2) * 6, 0, 1);
  return ofBid(position < 0.5 ? height : -height, input);
};

function randomSteps(random: Random): Signal {
  let share = 0;
  let untilMs = Number.NEGATIVE_INFINITY;
  return (input) => {
    if (input.tMs >= untilMs) {
      share = clamp(between(random, -1.3, 1.3), -1, 1);
      untilMs = input.tMs + between(random, MINUTE_MS, 5 * MINUTE_MS);
    }
    return ofBid(share, input);
  };
}

export function patternSignal(pattern: Pattern, random: Random): Signal {
  return pattern === 'random' ? randomSteps(random) : { step, ramp }[pattern];
}

export interface SeriesPoint {
  readonly tMs: number;
  readonly powerW: number;
}

/** A point holds no longer than this, so a gap in the series and the time after its end ask for nothing. */
const MAX_HOLD_MS = 15 * MINUTE_MS;

/** What a national series, sorted by time, asks of a bid that has `meritOffsetW` of cheaper bids before it. */
export function replaySignal(series: readonly SeriesPoint[], meritOffsetW: number): (tMs: number) => number {
  return (tMs) => {
    const point = rowAt(series, tMs);
    if (point === undefined || tMs - point.tMs >= MAX_HOLD_MS) return 0;
    const beyondW = Math.abs(point.powerW) - meritOffsetW;
    return beyondW > 0 ? Math.sign(point.powerW) * beyondW : 0;
  };
}
