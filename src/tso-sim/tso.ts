import { type BidTerms, DIRECTIONS, type Direction, directionOf, jointTerms } from '../../chaincode/rules/bid.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { periodStartMs } from '../../chaincode/rules/units.js';
import type { JudgedSample } from '../../chaincode/rules/verifier.js';
import { unmeasuredSample } from '../../chaincode/rules/verifier.js';
import { type Activation, addSample, addSetpoint, judgeLatest, NO_ACTIVATION } from '../market/activation.js';
import { AwardLog } from '../market/award-log.js';
import { isLoggedWindow } from '../market/logged-windows.js';
import { type Bid, type CapacityOffer, type Measurement, priorityOf } from '../market/messages.js';
import { WindowLog } from '../market/window-log.js';
import { type Cancel, onGrid } from '../runtime/clock.js';
import { Documents } from '../runtime/documents.js';
import { BidBook, type LiveBid } from './bid-book.js';
import { BidDesk, type BidDeskDeps } from './bid-desk.js';
import { type CapacityMarket, INVENTED_CAPACITY_MARKET, resultOf } from './capacity-market.js';
import { nextSetpointW, type TermsAt } from './dispatch.js';
import { isInMerit } from './merit-order.js';
import type { PriceSource } from './prices.js';
import type { Signal } from './signals.js';

/** What the simulator's user is shown. */
export type TsoEvent =
  | { readonly type: 'bid'; readonly bid: Bid; readonly refusal: string | null }
  | { readonly type: 'answer'; readonly measurement: Measurement; readonly setpointW: number };

export interface TsoDeps extends BidDeskDeps {
  readonly signal: Signal;
  readonly prices: PriceSource;
  /** Also those whose price the ISP's does not reach. */
  readonly callsAllBids?: boolean;
  readonly capacityMarket?: CapacityMarket;
  readonly onEvent?: (event: TsoEvent) => void;
}

/** An ISP that had a bid or an activation, until it is closed. Only an activated one waits for prices. */
interface LoggedIsp {
  readonly startMs: number;
  readonly isPriced: boolean;
}

const PROGRESS = 'progress';

/** The TSO's side of the market towards one BSP: takes bids, sends a setpoint at every sample, and logs both. */
export class Tso {
  readonly bids: BidBook;
  readonly awards: AwardLog;
  private readonly log = new WindowLog();
  private readonly loggedIsps: Documents<LoggedIsp>;
  private readonly progress: Documents<{ activation: Activation }>;
  private readonly cancel: Cancel;
  private activation: Activation;
  /** After a break the BSP may still be in the old activation; a new one must wait for it to end. */
  private lastSampleMs = Number.NEGATIVE_INFINITY;
  private isResuming = false;
  private setpointW = 0;
  private windowStartMs: number | null = null;
  private firstBidMs: number | null = null;
  private lastActivatedMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly deps: TsoDeps) {
    const { database, channel, clock, rulebookAt } = deps;
    this.bids = new BidBook(new Documents(database, 'bids'));
    this.awards = new AwardLog(deps);
    this.loggedIsps = new Documents(database, 'logged-isps');
    this.progress = new Documents(database, PROGRESS);
    this.activation = this.progress.get(PROGRESS)?.activation ?? NO_ACTIVATION;
    this.setpointW = this.activation.setpoints.at(-1)?.setpointW ?? 0;
    const desk = new BidDesk(deps, this.bids, (bid, refusal) => this.onBid(bid, refusal));
    channel.listen({
      bid: (bid) => desk.takeBid(bid),
      bidDocument: (message) => desk.takeDocument(message),
      capacityOffers: ({ offers }) => this.onCapacityOffers(offers),
      measurement: (measurement) => this.onMeasurement(measurement),
    });
    this.cancel = onGrid(
      clock,
      (tMs) => rulebookAt(tMs).sampleMs,
      (tMs) => this.onSample(tMs),
    );
  }

  stop(): void {
    this.cancel();
  }

  /** The band at the latest sample; null outside an activation. */
  band(): JudgedSample | null {
    return judgeLatest(this.activation, this.deps.rulebookAt(this.deps.clock.nowMs()));
  }

  private onBid(bid: Bid, refusal: string | null): void {
    // It is closed also if it is never activated, so that the ledger says why it has no verdict.
    if (refusal === null) this.loggedIsps.put(String(bid.ispStartMs), { startMs: bid.ispStartMs, isPriced: true });
    this.deps.onEvent?.({ type: 'bid', bid, refusal });
  }

  private onCapacityOffers(offers: readonly CapacityOffer[]): void {
    const { capacityMarket = INVENTED_CAPACITY_MARKET, channel, rulebookAt, clock } = this.deps;
    const nowMs = clock.nowMs();
    // A BSP that missed the result sends the same offer again.
    const results = offers.map(
      (offer) => this.awards.of(offer.offerId) ?? resultOf(offer, capacityMarket, rulebookAt(offer.startMs), nowMs),
    );
    for (const result of results) this.awards.note(result, nowMs);
    channel.send('capacityResults', { results });
  }

  private onMeasurement(measurement: Measurement): void {
    const { rulebookAt, clock, onEvent } = this.deps;
    this.log.noteMeasurement(measurement, rulebookAt(measurement.tMs), clock.nowMs());
    onEvent?.({ type: 'answer', measurement, setpointW: this.setpointW });
  }

  private onSample(tMs: number): void {
    // The clock was set back, and this time has had its setpoint.
    if (tMs <= this.lastSampleMs) return;
    this.lastSampleMs = tMs;
    const rulebook = this.deps.rulebookAt(tMs);
    const windowStartMs = periodStartMs(tMs, rulebook.windowMs);
    if (windowStartMs !== this.windowStartMs) this.beginWindow(windowStartMs, tMs, rulebook);
    this.dispatch(tMs, rulebook);
  }

  private beginWindow(windowStartMs: number, tMs: number, rulebook: Rulebook): void {
    const endedMs = this.windowStartMs;
    this.windowStartMs = windowStartMs;
    const { database } = this.deps;
    if (endedMs !== null) database.eventually(() => this.closeWindow(endedMs));
    // It reads which ISPs are priced, so it waits until every earlier write is on disk.
    if (database.fault === null) database.eventually(() => this.finishIsps(tMs));
    // After a restart or a stall, the old setpoint may no longer have a bid to cover it.
    const missedIspStart = tMs !== windowStartMs && windowStartMs % rulebook.ispMs === 0;
    if (endedMs === windowStartMs - rulebook.windowMs && !missedIspStart) return;
    this.isResuming = judgeLatest(this.activation, rulebook) !== null;
    if (this.setpointW !== 0) this.log.noteChange(windowStartMs, 0);
    this.setpointW = 0;
  }

  private dispatch(tMs: number, rulebook: Rulebook): void {
    const ispStartMs = periodStartMs(tMs, rulebook.ispMs);
    const termsAt: TermsAt = (startMs, direction) => this.calledTerms(startMs, direction) ?? undefined;
    const wantedW = this.wantedW(tMs, rulebook);
    const setpointW = this.isResuming ? 0 : nextSetpointW(this.setpointW, wantedW, tMs, rulebook, termsAt);
    const direction = directionOf(setpointW);
    const called = direction ? this.called(ispStartMs, direction) : [];
    for (const bid of called) this.log.noteUse(bid);
    if (setpointW !== this.setpointW) this.log.noteChange(tMs, setpointW);
    this.setpointW = setpointW;
    const isBeyondFirst = called.some(({ offer }) => priorityOf(offer) > 1);
    const bidIds = called.map(({ bidId }) => bidId);
    this.deps.channel.send('setpoint', { tMs, setpointW, ...(isBeyondFirst && { bidIds }) });

    this.activation = addSetpoint(addSample(this.activation, unmeasuredSample(tMs), rulebook), {
      tMs,
      setpointW,
      bid: jointTerms(called.map(({ offer }) => offer)),
    });
    if (judgeLatest(this.activation, rulebook) === null) this.isResuming = false;
    else this.lastActivatedMs = tMs;
  }

  private called(ispStartMs: number, direction: Direction): LiveBid[] {
    const { prices, callsAllBids } = this.deps;
    return this.bids
      .live(ispStartMs, direction)
      .filter(({ offer }) => callsAllBids || isInMerit(offer, prices(ispStartMs)));
  }

  private calledTerms(ispStartMs: number, direction: Direction): BidTerms | null {
    return jointTerms(this.called(ispStartMs, direction).map(({ offer }) => offer));
  }

  private wantedW(tMs: number, { ispMs }: Rulebook): number {
    const ispStartMs = periodStartMs(tMs, ispMs);
    if (!this.bids.hasBid(ispStartMs)) return 0;
    this.firstBidMs ??= ispStartMs;
    const upW = this.calledTerms(ispStartMs, 'up')?.sizeW ?? 0;
    const downW = this.calledTerms(ispStartMs, 'down')?.sizeW ?? 0;
    return this.deps.signal({ tMs, elapsedMs: tMs - this.firstBidMs, ispMs, upW, downW });
  }

  private closeWindow(windowStartMs: number): void {
    const { bsp, journal, rulebookAt } = this.deps;
    const rulebook = rulebookAt(windowStartMs);
    const window = this.log.take(rulebook, windowStartMs);
    this.progress.put(PROGRESS, { activation: this.activation });
    if (!isLoggedWindow(rulebook, windowStartMs, (startMs) => this.bids.hasBid(startMs), this.lastActivatedMs)) return;
    journal.add('logDispatch', { bsp, ...window });
    const startMs = periodStartMs(windowStartMs, rulebook.ispMs);
    if (this.lastActivatedMs >= startMs) this.loggedIsps.put(String(startMs), { startMs, isPriced: false });
  }

  /** Prices each activated ISP when it ends, and closes it once the BSP has had its time to log. */
  private finishIsps(nowMs: number): void {
    const { bsp, channel, journal, rulebookAt, prices } = this.deps;
    this.awards.settleEnded(nowMs, (startMs) => DIRECTIONS.flatMap((direction) => this.bids.live(startMs, direction)));
    for (const { startMs: ispStartMs, isPriced } of this.loggedIsps.all()) {
      const { ispMs, closeAfterMs } = rulebookAt(ispStartMs);
      if (!isPriced && nowMs >= ispStartMs + ispMs) {
        const published = { ispStartMs, ...prices(ispStartMs) };
        journal.add('logPrices', published);
        channel.send('prices', published);
        this.loggedIsps.put(String(ispStartMs), { startMs: ispStartMs, isPriced: true });
      }
      if (nowMs < ispStartMs + ispMs + closeAfterMs) continue;
      journal.add('closeIsp', { bsp, ispStartMs, atMs: nowMs });
      this.loggedIsps.delete(String(ispStartMs));
    }
    this.bids.forgetBefore(periodStartMs(nowMs, rulebookAt(nowMs).ispMs));
  }
}
