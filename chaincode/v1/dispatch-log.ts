import type { Workspace } from '../contract/core/workspace.js';
import type { BidTerms, Direction } from '../rules/bid.js';
import type { Setpoint } from '../rules/series.js';
import { keys } from './keys.js';

export type OpenBids = Readonly<Partial<Record<Direction, BidTerms & { readonly bidId: string }>>>;

/** One window of the TSO's log about one BSP. The windows form a queue that verification works through. */
export interface DispatchWindow {
  readonly startMs: number;
  /** Starts with the setpoint carried in from the window before, unless that is 0 or is replaced at once. */
  readonly setpoints: readonly Setpoint[];
  readonly bids: OpenBids;
  readonly toldW: readonly (number | null)[];
  /** Only the references that came in time. */
  readonly referencesW: readonly (number | null)[];
}

export interface DispatchHead {
  readonly windows: number;
  readonly lastWindowMs: number;
  readonly untilMs: number;
  readonly setpointW: number;
  /** The bids opened in the ISP of the last window. */
  readonly bids: OpenBids;
}

const NOTHING_DISPATCHED: DispatchHead = {
  windows: 0,
  lastWindowMs: Number.MIN_SAFE_INTEGER,
  untilMs: 0,
  setpointW: 0,
  bids: {},
};

export async function loadDispatchHead(store: Workspace, bsp: string): Promise<DispatchHead> {
  return (await store.get<DispatchHead>(keys.dispatchHead(bsp))) ?? NOTHING_DISPATCHED;
}

export async function loadClosedUntilMs(store: Workspace, bsp: string): Promise<number> {
  return (await store.get<number>(keys.closedUntil(bsp))) ?? 0;
}
