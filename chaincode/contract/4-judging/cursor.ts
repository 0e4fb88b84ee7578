import type { ChannelAccount } from '../../rules/channel-account.js';
import { IDLE_VERIFIER, type Verifier } from '../../rules/verifier.js';
import { keys } from '../core/keys.js';
import type { Span } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';

/** A sample as the TSO logged it. */
export interface Told {
  readonly tMs: number;
  readonly toldW: number | null;
  /** Undefined where the TSO logs none. */
  readonly commitment?: string | null;
  readonly joinedW?: number;
  /** The BSP had logged its window, under a matched bid, when it was judged. */
  readonly hasRows: boolean;
  /** The TSO did not log it, and `toldW` is the rows' own sum. */
  readonly isGap?: true;
}

export interface Activation {
  /** The sample that each vehicle's ΔP is measured from, and the sum of their powers there. Null if there is none. */
  readonly origin: { readonly tMs: number; readonly powerW: number } | null;
  /** A forecast needs no P0, so without one the vehicles are measured from the first sample that the TSO is told. */
  readonly awaitsOrigin?: boolean;
  /** What is wrong with P0. */
  readonly flaw?: 'disputed' | 'tso-gap';
  /** The last sample up to which every joiner's start is accounted for. */
  readonly membersKnownMs: number;
  readonly contractVersion: number;
}

/** How far a BSP's windows are judged, and what the next one goes on from. */
export interface Cursor {
  /** The index of the next window in the TSO's log. */
  readonly next: number;
  readonly untilMs: number;
  /** Only for the band. */
  readonly verifier: Verifier;
  /** The last sample for which the TSO was told a figure: the next activation's P0. */
  readonly lastTold: Told | null;
  readonly activation: Activation | null;
  /** Only in a channel. */
  readonly account?: ChannelAccount;
  /** The ISP whose samples are being added up. */
  readonly isp: Span | null;
}

export const START: Cursor = {
  next: 0,
  untilMs: 0,
  verifier: IDLE_VERIFIER,
  lastTold: null,
  activation: null,
  isp: null,
};

export async function loadCursor(store: Workspace, bsp: string): Promise<Cursor> {
  return (await store.get<Cursor>(keys.cursor(bsp))) ?? START;
}
