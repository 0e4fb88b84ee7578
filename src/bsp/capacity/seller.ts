import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { type WallClock, wallClockIn } from '../../datasets/time-series.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import { type Auction, auctionOf } from '../../market/capacity-blocks.js';
import type { BspChannel } from '../../market/messages.js';
import type { Secrets } from '../../runtime/random.js';
import type { OperatorData } from '../operator-data.js';
import type { Pool } from '../pool/pool.js';
import type { GatewaySettings } from '../settings.js';
import { type Awards, offerOf } from './awards.js';
import { headroomOf } from './headroom.js';
import { offersFor, type PricedSizing } from './offers.js';
import type { CapacitySettings } from './settings.js';

/** Offers are made this long before the gate, which leaves time to size them and to send them again. */
const LEAD_MS = HOUR_MS;
const REPEAT_MS = 5 * MINUTE_MS;
const KEEP_MS = 7 * DAY_MS;

export interface SellerDeps extends Pick<OperatorData, 'areaOf' | 'capacityPrices'> {
  readonly settings: GatewaySettings;
  readonly pool: Pool;
  readonly awards: Awards;
  readonly channel: BspChannel;
  readonly rulebookAt: RulebookAt;
  readonly secrets: Secrets;
}

/** Offers the next day's blocks once, shortly before their gate. */
export class CapacitySeller {
  private readonly wallClock: WallClock;
  private sizing: { readonly startMs: number; readonly steps: Generator<void, PricedSizing[]> } | null = null;
  private sentMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly deps: SellerDeps,
    private readonly terms: CapacitySettings,
  ) {
    this.wallClock = wallClockIn(deps.settings.planning.zone);
  }

  nextGateMs(nowMs: number): number {
    const { gateMs, startMs } = this.auctionAfter(nowMs);
    return gateMs > nowMs ? gateMs : this.auctionAfter(startMs).gateMs;
  }

  /** Of the day after the one that holds `tMs`. */
  private auctionAfter(tMs: number): Auction {
    return auctionOf(auctionOf(tMs, this.terms, this.wallClock).endMs, this.terms, this.wallClock);
  }

  round(nowMs: number): void {
    const { awards, channel } = this.deps;
    const auction = this.auctionAfter(nowMs);
    if (nowMs < auction.gateMs - LEAD_MS || nowMs >= auction.gateMs) return;
    const placed = awards.all().filter(({ endMs }) => endMs > auction.startMs);
    if (placed.length === 0) {
      this.sizeFurther(auction, nowMs);
      return;
    }
    const offers = placed.filter(({ sizeW, result }) => sizeW > 0 && result === null).map(offerOf);
    if (offers.length === 0 || Math.abs(nowMs - this.sentMs) < REPEAT_MS) return;
    this.sentMs = nowMs;
    channel.send('capacityOffers', { offers });
  }

  private sizeFurther(auction: Auction, nowMs: number): void {
    const { awards, secrets } = this.deps;
    const steps = this.sizing?.startMs === auction.startMs ? this.sizing.steps : this.beginSizing(auction, nowMs);
    // Only a step that went well is carried on, so that a failed one begins anew.
    this.sizing = null;
    const { done, value } = steps.next();
    if (!done) {
      this.sizing = { startMs: auction.startMs, steps };
      return;
    }
    awards.forgetBefore(nowMs - KEEP_MS);
    awards.place(value.map((sizing) => ({ ...sizing, offerId: secrets(), result: null })));
  }

  private beginSizing(auction: Auction, nowMs: number): Generator<void, PricedSizing[]> {
    const { settings, pool, awards, rulebookAt, areaOf, capacityPrices = [] } = this.deps;
    const movable = pool.members(nowMs, nowMs, rulebookAt(nowMs).staleMs).active.filter(({ isMovable }) => isMovable);
    return offersFor({
      auction,
      settings: this.terms,
      zone: settings.planning.zone,
      prices: capacityPrices,
      past: pool.habits.past(),
      rulebook: rulebookAt(auction.startMs),
      policy: settings.bidding,
      steeredShare: movable.length > 0 ? movable.filter(({ isProven }) => isProven).length / movable.length : 1,
      headroomW: headroomOf(settings, areaOf),
      obligedW: (tMs, direction) => awards.obligedW(tMs, direction),
    });
  }
}
