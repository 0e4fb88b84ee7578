import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { clamp, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import { dateAndTime, kilowatts, seconds } from '../../report/format.js';
import type { Database } from '../../runtime/database.js';
import { InputError } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import { DEADBAND_SHARE, type Goal } from '../control/control-step.js';
import { unseenEndingsW } from '../planning/forecast.js';
import type { Pool } from '../pool/pool.js';
import type { Expected } from '../pool/session.js';
import type { Bidder } from '../tso/bidder.js';
import type { Bids } from '../tso/bids.js';
import type { SetpointFollower } from '../tso/setpoint-follower.js';
import { durationMs, type Pattern, setpointIn, sizesOf, type TimedStep, timedSteps } from './pattern.js';
import { isUnderWay, type Run } from './record.js';
import { RehearsalLog } from './rehearsal-log.js';
import { workingPoint } from './working-point.js';

/** A pool whose baseline is not its present draw moves there in the first half of this, and settles in the second. */
const LEAD_IN_MS = 2 * MINUTE_MS;
/** A command takes about this long to show on the meters, so on a ramp the controller aims that far ahead. */
const AIM_AHEAD_MS = 12_000;

/** The pool is not free for a rehearsal, or not fit for this one. */
export class RehearsalRefused extends InputError {}

export interface StartOptions {
  /** Withdraw the bids whose gate is open, and wait for the others to run out. */
  readonly afterBids?: boolean;
  /** For a simulated pool, where it harms nobody to see how far it gets. */
  readonly mayLackRoom?: boolean;
}

export interface RehearsalsDeps {
  readonly database: Database;
  readonly pool: Pool;
  readonly bids: Bids;
  readonly bidder: Pick<Bidder, 'withdrawAll' | 'resizeSoon'>;
  readonly follower: Pick<SetpointFollower, 'next'>;
  readonly rulebookAt: RulebookAt;
  /** The end of the last block of capacity that is offered or awarded within this span, or null. */
  readonly soldUntilMs?: (fromMs: number, untilMs: number) => number | null;
  readonly isReleased: () => boolean;
  /** At the last sample. */
  readonly poolW: () => number | null;
  readonly logger: Logger;
}

/** Runs an operator's pattern on the pool, in place of the market. It only sets goals, so drivers keep their promises. */
export class Rehearsals {
  readonly log: RehearsalLog;
  private steps: readonly TimedStep[] = [];
  private lastNowMs = 0;

  constructor(private readonly deps: RehearsalsDeps) {
    this.log = new RehearsalLog(deps.database);
    this.abort('the gateway was restarted');
  }

  /** Also while one waits for its turn. */
  get holdsBids(): boolean {
    return isUnderWay(this.log.latest);
  }

  get isRunning(): boolean {
    return this.log.latest?.state === 'running';
  }

  start(pattern: Pattern, { afterBids, mayLackRoom }: StartOptions, nowMs: number): void {
    const { bidder, rulebookAt, logger } = this.deps;
    if (this.holdsBids) throw new RehearsalRefused('a rehearsal is under way; follow it or abort it');
    const claim = this.marketClaim(nowMs);
    const waitMs = claim === null ? 0 : this.biddingAheadMs(nowMs);
    const sold = this.capacityClaim(nowMs, waitMs + LEAD_IN_MS + durationMs(pattern.steps));
    if (sold !== null) throw new RehearsalRefused(sold);
    if (claim !== null && !afterBids)
      throw new RehearsalRefused(`${claim}. With --after-bids the gateway stops bidding, and starts when it is free`);
    const run = this.plan(pattern, rulebookAt(nowMs), nowMs, mayLackRoom);
    if (typeof run === 'string') throw new RehearsalRefused(run);
    const asked = { askedMs: nowMs, pattern, why: claim };
    this.log.open(claim === null ? { ...asked, state: 'running', run } : { ...asked, state: 'waiting', run: null });
    [this.steps, this.lastNowMs] = [timedSteps(pattern.steps), nowMs];
    logger.info({ pattern: pattern.name, waitsFor: claim }, 'a rehearsal was asked for');
    if (claim !== null) bidder.withdrawAll(nowMs, 'The operator asked for a rehearsal.');
  }

  /** The controller then hands the cars back to their plan, as after an activation. */
  abort(why: string): void {
    if (this.holdsBids) this.end('aborted', why);
  }

  sample(tMs: number, poolW: number | null, rulebook: Rulebook): void {
    const rehearsal = this.log.latest;
    if (!isUnderWay(rehearsal)) return;
    const { run, pattern } = rehearsal;
    if (run === null) this.tryToBegin(pattern, rulebook, tMs);
    else if (rulebook.sampleMs !== run.sampleMs) this.abort('the rulebook changed');
    else if (tMs >= run.startMs + durationMs(pattern.steps)) this.end('finished', null);
    else if (tMs >= run.startMs) this.log.add([tMs, poolW]);
  }

  abortIfHindered(nowMs: number): void {
    const hindrance = this.holdsBids ? this.hindrance(nowMs) : null;
    if (hindrance !== null) this.abort(hindrance);
  }

  /** Of the rehearsal that is running. */
  goal(vehicles: readonly Expected[], nowMs: number): Goal {
    const { latest } = this.log;
    if (!latest?.run || this.deps.poolW() === null) return { type: 'hold' };
    const { toleranceW, overshootW } = latest.pattern.limits;
    return {
      type: 'track',
      drawW: unseenEndingsW(vehicles) - this.wantedW(latest.run, latest.pattern, nowMs),
      deadbandW: DEADBAND_SHARE * Math.min(toleranceW, overshootW),
      mayDischarge: false,
    };
  }

  private wantedW({ startMs, baselineW, beforeW }: Run, { shape }: Pattern, nowMs: number): number {
    const offsetMs = nowMs - startMs;
    if (offsetMs < 0) return baselineW + (beforeW - baselineW) * clamp((-2 * offsetMs) / LEAD_IN_MS - 1, 0, 1);
    const step = this.steps.findLast(({ fromMs }) => fromMs <= offsetMs);
    return baselineW + (step ? setpointIn(step, shape, offsetMs + AIM_AHEAD_MS) : 0);
  }

  private hindrance(nowMs: number): string | null {
    const { sampleMs } = this.deps.rulebookAt(nowMs);
    const isSetBack = nowMs < this.lastNowMs - sampleMs;
    this.lastNowMs = nowMs;
    if (isSetBack) return 'the clock was set back';
    if (this.deps.isReleased()) return 'the operator released the fleet';
    return this.capacityClaim(nowMs, 0) ?? (this.isRunning ? this.marketClaim(nowMs) : null);
  }

  private tryToBegin(pattern: Pattern, rulebook: Rulebook, nowMs: number): void {
    const claim = this.marketClaim(nowMs);
    if (claim !== null) {
      if (claim !== this.log.latest?.why) this.log.change({ why: claim });
      return;
    }
    const run = this.plan(pattern, rulebook, nowMs);
    if (typeof run === 'string') this.abort(run);
    else this.log.change({ state: 'running', why: null, run });
  }

  /** What the TSO may still ask of the pool, or null. */
  private marketClaim(nowMs: number): string | null {
    const { bids, follower, rulebookAt } = this.deps;
    const endOf = (ispStartMs: number): number => ispStartMs + rulebookAt(ispStartMs).ispMs;
    const last = bids.all().findLast(({ ispStartMs, kind }) => bids.binding(ispStartMs, kind) !== null);
    if (last && endOf(last.ispStartMs) > nowMs) return `bids stand until ${dateAndTime(endOf(last.ispStartMs))}`;
    return follower.next(rulebookAt(nowMs)) === null ? null : "the TSO's activation has not ended";
  }

  /** Capacity obliges bids, which must be placed well before its block. */
  private capacityClaim(nowMs: number, heldMs: number): string | null {
    const endMs = this.deps.soldUntilMs?.(nowMs, nowMs + heldMs + this.biddingAheadMs(nowMs)) ?? null;
    return endMs === null ? null : `capacity that obliges bids is offered or awarded until ${dateAndTime(endMs)}`;
  }

  /** How far ahead the bidder places bids. */
  private biddingAheadMs(nowMs: number): number {
    const { gateClosureMs, ispMs } = this.deps.rulebookAt(nowMs);
    return gateClosureMs + 2 * ispMs;
  }

  /** Gives the reason if the pool cannot run it. */
  private plan(
    pattern: Pattern,
    { name, sampleMs, staleMs }: Rulebook,
    nowMs: number,
    mayLackRoom = false,
  ): Run | string {
    const { pool, isReleased } = this.deps;
    const beforeW = this.deps.poolW();
    const brief = pattern.steps.findIndex(({ steadyMs }) => steadyMs < sampleMs);
    if (brief >= 0) return `step ${brief + 1} is steady for less than one sample, which is ${seconds(sampleMs)}`;
    if (isReleased()) return 'the operator has released the fleet';
    if (beforeW === null) return "the pool's power is unknown: too few chargers have reported";
    const vehicles = pool.members(nowMs, nowMs, staleMs).active;
    const { rangeW, drawW } = workingPoint(
      { vehicles, history: pool.habits.history, presentW: -beforeW },
      pattern,
      nowMs,
    );
    const { upW, downW } = sizesOf(pattern.steps);
    if (rangeW < upW + downW && !mayLackRoom) {
      const steered = vehicles.filter(({ isMovable, isProven }) => isMovable && isProven).length;
      return `the pool has not the room: the pattern spans ${kilowatts(upW + downW)}, and the pool can move by ${kilowatts(rangeW)}, with ${steered} of ${vehicles.length} cars free to be steered`;
    }
    const leadInMs = Math.abs(drawW + beforeW) > DEADBAND_SHARE * pattern.limits.toleranceW ? LEAD_IN_MS : 0;
    const startMs = periodStartMs(nowMs + leadInMs, sampleMs) + sampleMs;
    const models = vehicles.map(({ session }) => pool.charger(session.chargerId).model?.model);
    const cars = { vehicles: vehicles.length, onSimulators: models.filter((model) => model === 'simulated').length };
    return { startMs, sampleMs, rulebook: name, baselineW: 0 - drawW, beforeW, rangeW, ...cars };
  }

  private end(state: 'finished' | 'aborted', why: string | null): void {
    this.log.change({ state, why });
    this.deps.bidder.resizeSoon();
    this.deps.logger.info({ state, why }, 'the rehearsal has ended');
  }
}
