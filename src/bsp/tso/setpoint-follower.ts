import { type BidTerms, type Direction, directionOf, jointTerms, rampWPerMin } from '../../../chaincode/rules/bid.js';
import { bookSample, type ChannelAccount } from '../../../chaincode/rules/channel-account.js';
import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { clamp, MINUTE_MS, periodStartMs, scaleDown } from '../../../chaincode/rules/units.js';
import type { JudgedSample, PoolSample } from '../../../chaincode/rules/verifier.js';
import {
  type Activation,
  addSample,
  addSetpoint,
  drawnBids,
  judgeLatest,
  judgeNext,
  NO_ACTIVATION,
} from '../../market/activation.js';
import { MAX_AGE_MS } from '../../market/envelope.js';
import { priorityOf, type SetpointMessage } from '../../market/messages.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import type { Bids } from './bids.js';

interface Following {
  activation: Activation;
  /** The TSO's last accepted setpoint, and the bid that covers it. */
  last: (SetpointMessage & { readonly bid: BidTerms | null }) | null;
  /** Differs from the TSO's while it is silent. */
  setpointW: number;
  lastActivatedMs: number;
  /** When a setpoint last drew on a bid for discharge. */
  dischargeCalledMs?: number;
  /** In a channel, up to the sample before the latest. */
  account?: ChannelAccount;
  rampOut?: RampOut;
}

/** A setpoint that was in force when an ISP began may run on under the old bids, until it reaches 0. */
interface RampOut {
  readonly untilMs: number;
  readonly direction: Direction;
  readonly bid: BidTerms;
}

/** What an activation under way means for later bids. */
export interface Running {
  /** The draw that it is measured from, where that is known. */
  readonly baselineDrawW: number | null;
  /** How far the band is from zero. */
  readonly openW: number;
  /** The lowest ramp and the largest size among the bids that it has drawn on. */
  readonly wPerMin: number;
  readonly sizeW: number;
}

const KEY = 'following';

/** Knows which setpoint is in force, and with the pool's samples, the activation and its baseline. */
export class SetpointFollower {
  /** Setpoints that the TSO really sent, but that were out of time or beyond the bids. */
  readonly refused = { stale: 0, uncovered: 0 };
  private readonly stored: Documents<Following>;
  private readonly state: Following;

  constructor(
    database: Database,
    private readonly bids: Bids,
    private readonly holdMs: number,
    private readonly logger: Logger,
  ) {
    this.stored = new Documents(database, 'setpoints');
    this.state = this.stored.get(KEY) ?? { activation: NO_ACTIVATION, last: null, setpointW: 0, lastActivatedMs: -1 };
  }

  get setpointW(): number {
    return this.state.setpointW;
  }

  /** Energy that was asked for and came late, which a channel still pays. */
  get owedKws(): readonly [up: number, down: number] {
    const [up, down] = this.state.account?.sides ?? [];
    return [up?.balanceKws ?? 0, down?.balanceKws ?? 0];
  }

  get lastActivatedMs(): number {
    return this.state.lastActivatedMs;
  }

  get lastHeardMs(): number | null {
    return this.state.last?.tMs ?? null;
  }

  /** Also for an ISP after it, in which the pool may need it to come back to the baseline. */
  isDischargeCalled(nowMs: number, { ispMs }: Rulebook): boolean {
    return nowMs - (this.state.dischargeCalledMs ?? Number.NEGATIVE_INFINITY) < ispMs;
  }

  isTsoSilent(nowMs: number): boolean {
    return this.lastHeardMs === null || nowMs - this.lastHeardMs > this.holdMs;
  }

  /** The nearest to a setpoint that the bids cover, those of a ramp-out included. */
  coveredW(setpointW: number, tMs: number, rulebook: Rulebook): number {
    const rampOut = this.rampOutAt(tMs, rulebook);
    const mostW = (direction: Direction): number =>
      Math.max(
        this.bids.boundW(periodStartMs(tMs, rulebook.ispMs), direction),
        rampOut?.direction === direction ? rampOut.bid.sizeW : 0,
      );
    return clamp(setpointW, 0 - mostW('down'), mostW('up'));
  }

  /** Whether the TSO's setpoint has changed. */
  receive(message: SetpointMessage, rulebook: Rulebook, nowMs: number): boolean {
    const { tMs, setpointW } = message;
    const { last } = this.state;
    if (Math.abs(nowMs - tMs) > MAX_AGE_MS || (last !== null && tMs <= last.tMs)) return this.refuse('stale', message);
    const offers = this.bids.called(periodStartMs(tMs, rulebook.ispMs), setpointW, message.bidIds);
    const running = this.rampOutAt(tMs, rulebook);
    const rampOut = running?.direction === directionOf(setpointW) ? running : undefined;
    if (offers === null && Math.abs(setpointW) > (rampOut?.bid.sizeW ?? 0)) return this.refuse('uncovered', message);
    const bid = offers ? jointTerms(offers) : (rampOut?.bid ?? null);
    this.state.rampOut = rampOut;
    if (offers?.some((offer) => priorityOf(offer) > 1)) this.state.dischargeCalledMs = tMs;
    this.state.last = { tMs, setpointW, bid };
    this.follow(tMs, setpointW, bid);
    return setpointW !== (last?.setpointW ?? 0);
  }

  /** The sample as the contract will judge it; null outside an activation. */
  sample(sample: PoolSample, rulebook: Rulebook): JudgedSample | null {
    const { state } = this;
    // Only now, since a setpoint of the same moment may have followed that sample.
    const before = rulebook.channel && judgeLatest(state.activation, rulebook);
    if (before) state.account = bookSample(state.account, before, rulebook).account;
    else state.account = undefined;
    state.activation = addSample(state.activation, sample, rulebook);
    const { last } = state;
    if (last?.bid && state.setpointW !== 0 && this.isTsoSilent(sample.tMs)) {
      if (state.setpointW === last.setpointW) this.logger.warn(last, 'the TSO is silent; ramping to zero');
      const easedW = scaleDown(rampWPerMin(last.bid), sample.tMs - last.tMs - this.holdMs, MINUTE_MS);
      const leftW = Math.max(0, Math.abs(last.setpointW) - easedW);
      this.follow(sample.tMs, leftW === 0 ? 0 : Math.sign(last.setpointW) * leftW, last.bid);
    }
    const judged = judgeLatest(state.activation, rulebook);
    if (judged) state.lastActivatedMs = sample.tMs;
    return judged;
  }

  next(rulebook: Rulebook): JudgedSample | null {
    return judgeNext(this.state.activation, rulebook);
  }

  /** Null outside an activation. */
  running(rulebook: Rulebook): Running | null {
    const [next, drawn] = [this.next(rulebook), drawnBids(this.state.activation, rulebook)];
    if (next === null || drawn === null) return null;
    const { baselineW, lowerW, upperW } = next;
    return { ...drawn, baselineDrawW: baselineW === null ? null : -baselineW, openW: Math.max(-lowerW, upperW) };
  }

  /** The largest bid that the running activation has drawn on. */
  drawnSizeW(rulebook: Rulebook): number | null {
    return drawnBids(this.state.activation, rulebook)?.sizeW ?? null;
  }

  save(): void {
    this.stored.put(KEY, this.state);
  }

  private rampOutAt(tMs: number, { ispMs, channel }: Rulebook): RampOut | undefined {
    const { last, rampOut, setpointW } = this.state;
    const ispStartMs = periodStartMs(tMs, ispMs);
    const [untilMs, direction] = [ispStartMs + (channel?.rampOutMs ?? 0), directionOf(setpointW)];
    if (tMs >= untilMs || direction === null || !last?.bid) return undefined;
    if (last.tMs >= ispStartMs) return rampOut?.untilMs === untilMs ? rampOut : undefined;
    return last.tMs >= ispStartMs - ispMs ? { untilMs, direction, bid: last.bid } : undefined;
  }

  private follow(tMs: number, setpointW: number, bid: BidTerms | null): void {
    const { activation } = this.state;
    const afterMs = Math.max(tMs, activation.setpoints.at(-1)?.tMs ?? 0);
    this.state.activation = addSetpoint(activation, { tMs: afterMs, setpointW, bid });
    this.state.setpointW = setpointW;
  }

  private refuse(fault: keyof SetpointFollower['refused'], message: SetpointMessage): false {
    this.refused[fault] += 1;
    this.logger.warn({ ...message, fault, count: this.refused[fault] }, 'refused a setpoint');
    return false;
  }
}
