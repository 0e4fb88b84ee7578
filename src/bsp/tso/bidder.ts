import { DIRECTIONS, type Direction, rampWPerMin } from '../../../chaincode/rules/bid.js';
import type { Prices } from '../../../chaincode/rules/money.js';
import { gateClosesMs, type Rulebook } from '../../../chaincode/rules/rulebook.js';
import { HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import type { Obligations } from '../capacity/obligations.js';
import { type Imprecision, isBidInReach, type Sizing, sizeBids } from '../planning/bid-size.js';
import { cohortOf } from '../planning/cohort.js';
import { DISCHARGE_BP_PER_MIN, sizeDischargeBid } from '../planning/discharge-bid.js';
import { dischargeRoom } from '../planning/discharge-room.js';
import { presentRoomW } from '../planning/forecast.js';
import { isCrowded, jumpRisk, LEAST_SPAN_MS } from '../planning/power-jumps.js';
import { meterNoiseW, mostPausedW, resolutionW } from '../planning/resolution.js';
import { assessRoom } from '../planning/room.js';
import type { Pool } from '../pool/pool.js';
import type { Restrictions } from '../pool/restrictions.js';
import { TRIAL_MS } from '../pool/trials/trials.js';
import type { GatewaySettings } from '../settings.js';
import { type BidKind, directionOfKind, priorityOfKind } from './bid-kinds.js';
import type { Bids, PlacedBid } from './bids.js';
import type { Running } from './setpoint-follower.js';

const GATE_MARGIN_MS = 2_000;
/** The last sizing comes this long before the gate, which leaves time to send it again. */
const LAST_CALL_MS = 20_000;
const SIZINGS_PER_ISP = 3;
const KEEP_MS = 24 * HOUR_MS;
/** A bid is raised only by more than this share, and lowered by more than half of it. */
const WORTH_A_REVISION = 0.1;

export interface BidderDeps {
  readonly pool: Pool;
  readonly bids: Bids;
  readonly restrictions: Restrictions;
  readonly obligations: Obligations;
  readonly rulebookAt: RulebookAt;
  readonly settings: GatewaySettings['bidding'];
  /** From a file; a direction without one takes the setting. */
  readonly bidPricesAt: (ispStartMs: number) => Prices;
  /** The price that pays for a discharge. */
  readonly dischargeCostAt: (ispStartMs: number) => number;
}

/** One for discharge only while a car may be discharged, or such a bid stands. */
export type Sizings = Readonly<Record<Direction, Sizing> & { discharge?: Sizing }>;

/** Sizes the bids for the ISP whose gate closes next, and revises or withdraws them until it does. */
export class Bidder {
  /** The latest grounds for each ISP, also where they gave no bid. */
  readonly sizings = new Map<number, Sizings>();
  /** At the last sizing. */
  isCrowded = false;
  private sizedMs = Number.NEGATIVE_INFINITY;
  private roomWantedUntilMs = Number.NEGATIVE_INFINITY;
  /** The ISPs that had bids when the gateway started. */
  private readonly inheritedIspsMs: ReadonlySet<number>;

  constructor(private readonly deps: BidderDeps) {
    const { bids } = deps;
    const bound = bids.all().filter(({ ispStartMs }) => bids.largestSizeW(ispStartMs) > 0);
    this.inheritedIspsMs = new Set(bound.map(({ ispStartMs }) => ispStartMs));
  }

  /** For when the pool has changed so much that the open bids should not wait for their turn. */
  resizeSoon(): void {
    this.sizedMs = Number.NEGATIVE_INFINITY;
  }

  repeatUnanswered(nowMs: number): void {
    for (const bid of this.openBids(nowMs)) if (bid.state === 'sent') this.deps.bids.send(bid);
  }

  withdrawAll(nowMs: number, why: string): void {
    for (const { ispStartMs, kind, offer, sizing } of this.openBids(nowMs))
      if (offer) this.deps.bids.place(ispStartMs, kind, null, { ...sizing, sizeW: 0, why }, nowMs);
  }

  private openBids(nowMs: number): PlacedBid[] {
    const { bids, rulebookAt } = this.deps;
    return bids.all().filter(({ ispStartMs }) => nowMs < gateClosesMs(rulebookAt(ispStartMs), ispStartMs));
  }

  /** Whether cars are worth holding at a wasteful current: a bid is bound, or the last sizing found one within reach. */
  wantsRoom(nowMs: number): boolean {
    return nowMs < this.roomWantedUntilMs;
  }

  round(nowMs: number, running: Running | null): void {
    const { rulebookAt } = this.deps;
    const rulebook = rulebookAt(nowMs + rulebookAt(nowMs).gateClosureMs + rulebookAt(nowMs).ispMs);
    const ispStartMs = periodStartMs(nowMs + GATE_MARGIN_MS + rulebook.gateClosureMs, rulebook.ispMs) + rulebook.ispMs;
    if (rulebookAt(ispStartMs) !== rulebook) return;
    const lastCallMs = gateClosesMs(rulebook, ispStartMs) - LAST_CALL_MS;
    // Chargers take a while to redial after a restart. Their bids wait for them until the last call, and from then on
    // follow whoever is back, round by round. So the gate finds no bid for cars that are not there.
    const isPoolReturning = this.inheritedIspsMs.has(ispStartMs) && this.hasUnheardCars(rulebook, nowMs);
    if (isPoolReturning && nowMs < lastCallMs) {
      if (this.needsHeldCars(ispStartMs)) this.roomWantedUntilMs = ispStartMs + rulebook.ispMs;
      return;
    }
    const isDue =
      !this.sizings.has(ispStartMs) ||
      Math.abs(nowMs - this.sizedMs) >= rulebook.ispMs / SIZINGS_PER_ISP ||
      (nowMs >= lastCallMs && this.sizedMs < lastCallMs);
    if (isDue) this.size(ispStartMs, rulebook, nowMs, running);
    if (isPoolReturning) this.resizeSoon();
  }

  private hasUnheardCars({ staleMs }: Rulebook, nowMs: number): boolean {
    return this.deps.pool
      .members(nowMs, nowMs, staleMs)
      .active.some(({ session }) => session.observed.reading === null);
  }

  /** A bid for discharge needs no car to be held at a wasteful current. */
  private needsHeldCars(ispStartMs: number): boolean {
    return DIRECTIONS.some((direction) => this.deps.bids.binding(ispStartMs, direction) !== null);
  }

  private size(ispStartMs: number, rulebook: Rulebook, nowMs: number, running: Running | null): void {
    const { pool, bids, settings } = this.deps;
    const { ispMs } = rulebook;
    bids.forgetBefore(nowMs - KEEP_MS);
    for (const pastMs of this.sizings.keys()) if (pastMs < nowMs - KEEP_MS) this.sizings.delete(pastMs);

    const vehicles = pool.members(nowMs, nowMs, rulebook.staleMs).active;
    this.isCrowded = isCrowded(vehicles, rulebook);
    const barredAreas = this.deps.restrictions.areasDuring(ispStartMs, ispStartMs + ispMs);
    const rateBpPerMin = this.rateUnder(rulebook);
    const terms = { barredAreas, mostPausedW: mostPausedW(vehicles, rulebook, rateBpPerMin) };
    const closingMs = (sizeW: number): number => {
      const wPerMin = Math.min(rampWPerMin({ sizeW, rateBpPerMin }), running?.wPerMin ?? Number.POSITIVE_INFINITY);
      return rulebook.responseMs + (sizeW * MINUTE_MS) / Math.max(1, wPerMin);
    };
    const members = cohortOf(vehicles, pool.habits.history, nowMs, ispStartMs + Math.max(ispMs, LEAST_SPAN_MS), terms);
    const assessment = assessRoom(members, {
      closingMs,
      activeUntilMs: running ? nowMs + closingMs(running.openW) : nowMs,
      nowMs,
      ispStartMs,
      ispMs,
      isFrozen: rulebook.baseline === 'frozen',
      baselineW: running?.baselineDrawW ?? vehicles.reduce((sumW, { expectedW }) => sumW + expectedW, 0),
      boundW: (startMs, direction) => bids.boundW(startMs, direction),
    });
    const exposure = { rulebook, ispStartMs, drawnSizeW: running?.sizeW ?? 0, isCrowded: this.isCrowded };
    const imprecision: Imprecision = {
      resolutionW: resolutionW(vehicles),
      backgroundNoiseW: Math.hypot(meterNoiseW(vehicles), ispStartMs - nowMs < TRIAL_MS ? pool.trials.swingW() : 0),
      jumpRisk: (direction, sizeW) => jumpRisk(members, exposure, direction, sizeW),
    };
    const { leavesGap, ...free } = sizeBids(assessment, rulebook, settings, imprecision);
    const sizings = this.deps.obligations.bind(free, { vehicles, barredAreas, ispStartMs, rulebook, nowMs });
    this.sizings.set(ispStartMs, sizings);
    for (const direction of DIRECTIONS) this.offer(ispStartMs, direction, sizings[direction], rulebook, nowMs);
    const areInReach =
      this.needsHeldCars(ispStartMs) || isBidInReach(assessment, presentRoomW(vehicles).upW, rulebook, settings);
    if (bids.placed(ispStartMs, 'discharge') || vehicles.some(({ discharge }) => discharge !== null)) {
      const boundW = (startMs: number, kind: BidKind = 'discharge'): number => bids.binding(startMs, kind)?.sizeW ?? 0;
      const room = dischargeRoom(vehicles, { nowMs, ispStartMs, ispMs, barredAreas, boundW });
      const first = { upW: boundW(ispStartMs, 'up'), downW: boundW(ispStartMs, 'down'), leavesGap, areInReach };
      const discharge = sizeDischargeBid({ assessment, discharge: room, first, imprecision }, rulebook, settings);
      this.sizings.set(ispStartMs, { ...sizings, discharge });
      this.offer(ispStartMs, 'discharge', discharge, rulebook, nowMs);
    }
    // Only now, so that a sizing whose bids could not be stored is tried again.
    this.sizedMs = nowMs;
    const hasBid = bids.largestSizeW(ispStartMs) > 0;
    if (areInReach) this.roomWantedUntilMs = ispStartMs + ispMs;
    pool.allocate(
      vehicles.filter(
        ({ isMovable, isProven, areaId, releaseMs }) =>
          hasBid && isMovable && isProven && !barredAreas.has(areaId) && releaseMs > ispStartMs,
      ),
      ispStartMs,
      ispMs,
    );
  }

  private rateUnder({ minRateBpPerMin }: Rulebook, kind: BidKind = 'up'): number {
    const { rateBpPerMin } = this.deps.settings;
    return Math.max(
      kind === 'discharge' ? Math.min(rateBpPerMin, DISCHARGE_BP_PER_MIN) : rateBpPerMin,
      minRateBpPerMin,
    );
  }

  private offer(ispStartMs: number, kind: BidKind, sizing: Sizing, rulebook: Rulebook, nowMs: number): void {
    const { bids } = this.deps;
    const { sizeW } = sizing;
    const beforeW = bids.placed(ispStartMs, kind)?.offer?.sizeW ?? 0;
    const isOwed = kind !== 'discharge' && beforeW < Math.min(sizeW, this.deps.obligations.obligedW(ispStartMs, kind));
    if (!isOwed && sizeW >= beforeW * (1 - WORTH_A_REVISION / 2) && sizeW <= beforeW * (1 + WORTH_A_REVISION)) return;
    const terms = {
      direction: directionOfKind(kind),
      sizeW,
      rateBpPerMin: this.rateUnder(rulebook, kind),
      priceCentsPerMWh: this.priceOf(kind, ispStartMs),
      ...priorityOfKind(kind),
    };
    bids.place(ispStartMs, kind, sizeW === 0 ? null : terms, sizing, nowMs);
  }

  private priceOf(kind: BidKind, ispStartMs: number): number {
    const { settings, bidPricesAt, dischargeCostAt } = this.deps;
    const filed = bidPricesAt(ispStartMs);
    if (kind === 'down') return filed.downCentsPerMWh ?? settings.downPriceCentsPerMWh;
    const upCentsPerMWh = filed.upCentsPerMWh ?? settings.upPriceCentsPerMWh;
    // It builds on the first bid, so it must not be called before that.
    return kind === 'up'
      ? upCentsPerMWh
      : Math.max(upCentsPerMWh, settings.dischargePriceCentsPerMWh ?? dischargeCostAt(ispStartMs));
  }
}
