import { type BidTerms, DIRECTIONS, type Direction, directionOf, jointTerms } from '../../rules/bid.js';
import type { CalledBids } from '../../rules/money.js';
import type { Rulebook } from '../../rules/rulebook.js';
import type { Setpoint } from '../../rules/series.js';
import { periodStartMs } from '../../rules/units.js';
import { rulebookAt } from '../1-parties/rulebooks.js';
import { keys } from '../core/keys.js';
import type { Workspace } from '../core/workspace.js';

export type OpenBid = BidTerms & { readonly bidId: string; readonly priceCentsPerMWh?: number };
/** For each direction the bid that was opened first, and with it any further ones. */
export type OpenBids = Readonly<Partial<Record<Direction, OpenBid & { readonly further?: readonly OpenBid[] }>>>;

export function openIn(bids: OpenBids, direction: Direction): OpenBid[] {
  const opened = bids[direction];
  if (opened === undefined) return [];
  const { further = [], ...first } = opened;
  return [first, ...further];
}

/** What the opened bids of the setpoint's direction come to. Null for a setpoint of 0, and without such a bid. */
function termsBehind(bids: OpenBids, setpointW: number): BidTerms | null {
  const direction = directionOf(setpointW);
  return direction && jointTerms(openIn(bids, direction));
}

/** The bids of the ISP before, for as long as a setpoint may ramp out under them. */
export interface FormerBids {
  readonly untilMs: number;
  readonly bids: OpenBids;
}

type CoveringBids = Pick<DispatchWindow, 'bids' | 'former'>;

/** The ISP's own bids, unless the setpoint is beyond them and is ramping out under larger ones. */
export function termsCovering({ bids, former }: CoveringBids, [tMs, setpointW]: Setpoint): BidTerms | null {
  const own = termsBehind(bids, setpointW);
  if (former === undefined || tMs >= former.untilMs || Math.abs(setpointW) <= (own?.sizeW ?? 0)) return own;
  const old = termsBehind(former.bids, setpointW);
  return old && old.sizeW > (own?.sizeW ?? 0) ? old : own;
}

/** Those that the window at `startMs` inherits from the log so far. */
export function formerBidsAt(
  head: DispatchHead,
  startMs: number,
  { ispMs, channel }: Rulebook,
): FormerBids | undefined {
  const ispStartMs = periodStartMs(startMs, ispMs);
  const untilMs = ispStartMs + (channel?.rampOutMs ?? 0);
  if (startMs >= untilMs || head.lastWindowMs < ispStartMs - ispMs) return undefined;
  return head.lastWindowMs < ispStartMs ? { untilMs, bids: head.bids } : head.former;
}

/** The prices that an ISP's energy is owed so far. A direction without a bid of its own is paid under the former ones. */
export function calledBids({ bids, former }: CoveringBids, before: CalledBids = {}): CalledBids {
  const priced = (open: OpenBids, direction: Direction): [number, number][] | undefined => {
    const prices = openIn(open, direction).flatMap(({ sizeW, priceCentsPerMWh }): [number, number][] =>
      priceCentsPerMWh === undefined ? [] : [[sizeW, priceCentsPerMWh]],
    );
    return prices.length > 0 ? prices : undefined;
  };
  return Object.fromEntries(
    DIRECTIONS.map((direction) => [
      direction,
      priced(bids, direction) ?? before[direction] ?? priced(former?.bids ?? {}, direction),
    ]),
  );
}

/** One window of the TSO's log about one BSP. The windows form a queue that verification works through. */
export interface DispatchWindow {
  readonly startMs: number;
  /** Starts with the setpoint carried in from the window before, unless that is 0 or is replaced at once. */
  readonly setpoints: readonly Setpoint[];
  readonly bids: OpenBids;
  readonly former?: FormerBids;
  readonly toldW: readonly (number | null)[];
  /** Only the references that came in time. */
  readonly referencesW: readonly (number | null)[];
  /** Absent where the TSO logs none; null where the BSP gave it none. */
  readonly commitments?: readonly (string | null)[];
  /** The starting power of late joiners, as the BSP told it with each commitment. */
  readonly joinedW?: readonly number[];
  /** The TSO did not log this window. It stands in the queue so that an activation outlives the gap. */
  readonly isGap?: true;
}

export interface DispatchHead {
  readonly windows: number;
  readonly lastWindowMs: number;
  readonly untilMs: number;
  readonly setpointW: number;
  /** The bids opened in the ISP of the last window. */
  readonly bids: OpenBids;
  readonly former?: FormerBids;
}

export const NOTHING_DISPATCHED: DispatchHead = {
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

/** The latest window that no bid called for. It waits here, since it may be misdated, until the next one follows on it. */
export async function loadParkedWindow(store: Workspace, bsp: string): Promise<DispatchWindow | undefined> {
  return store.get<DispatchWindow>(keys.parkedWindow(bsp));
}

export function headAfter(window: DispatchWindow, index: number, windowMs: number): DispatchHead {
  const { startMs, setpoints, bids, former } = window;
  const setpointW = setpoints.at(-1)?.[1] ?? 0;
  return {
    windows: index + 1,
    lastWindowMs: startMs,
    untilMs: startMs + windowMs,
    setpointW,
    bids,
    ...(former && { former }),
  };
}

export async function countLogged(store: Workspace, bsp: string, ispStartMs: number, windows: number): Promise<void> {
  const key = keys.loggedWindows(bsp, ispStartMs);
  store.put(key, ((await store.get<number>(key)) ?? 0) + windows);
}

/** How many windows of an ISP the TSO has not logged. */
export async function gapWindows(store: Workspace, bsp: string, ispStartMs: number): Promise<number> {
  const { ispMs, windowMs } = await rulebookAt(store, ispStartMs);
  return ispMs / windowMs - ((await store.get<number>(keys.loggedWindows(bsp, ispStartMs))) ?? 0);
}
