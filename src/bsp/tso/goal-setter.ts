import { type Rulebook, toleranceW } from '../../../chaincode/rules/rulebook.js';
import { clamp, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { targetInChannel } from '../control/channel-target.js';
import { DEADBAND_SHARE, type Goal } from '../control/control-step.js';
import { unseenEndingsW } from '../planning/forecast.js';
import { leanW } from '../planning/power-jumps.js';
import type { Members } from '../pool/membership.js';
import type { Restrictions } from '../pool/restrictions.js';
import type { Expected, Session } from '../pool/session.js';
import { TRIAL_MS } from '../pool/trials/trials.js';
import type { Bidder } from './bidder.js';
import type { Bids } from './bids.js';
import type { References } from './references.js';
import type { SetpointFollower } from './setpoint-follower.js';

export const BID_NEAR_MS = 2 * MINUTE_MS;
/** With no bid near, this share of the pool's draw may be on its way back to plan at one time. */
const HAND_BACK_SHARE = 0.05;

/** With a bid near, a forecast moves by at most this share of the tolerance from one sample to the next. */
const FORECAST_STEP_SHARE = 0.15;

/** With a bid near, the cars on trial have at most this share of the tolerance as their full power together. */
const TRIAL_SHARE = 0.5;
/** With none, it is about half the cars: all of a small pool, whose moves no grid feels, and fewer of a large one. */
const [TRIAL_W_A_CAR, LEAST_TRIAL_W, MOST_TRIAL_W] = [6_000, 500_000, 5_000_000];

interface GoalSetterDeps {
  readonly bids: Bids;
  readonly bidder: Pick<Bidder, 'isCrowded'>;
  readonly follower: SetpointFollower;
  readonly references: References;
  readonly restrictions: Restrictions;
  readonly originW: (session: Session) => number;
}

/** Turns the state of the market into a goal for the controller. */
export class GoalSetter {
  private endings = { sinceMs: Number.NEGATIVE_INFINITY, powerW: 0 };

  constructor(private readonly deps: GoalSetterDeps) {}

  goal({ all, active }: Members, poolW: number | null, rulebook: Rulebook, nowMs: number): Goal {
    const next = this.deps.follower.next(rulebook);
    const bidW = this.nearBidW(nowMs, rulebook);
    // A command takes some seconds to act, so under a moving baseline it aims that far ahead.
    const referenceW = this.deps.references.at(periodStartMs(nowMs, rulebook.sampleMs) + 3 * rulebook.sampleMs);
    const baselineW = rulebook.baseline === 'frozen' ? (next?.baselineW ?? null) : referenceW;
    // A forecast is kept to also before the activation, whose first sample is measured from it.
    if (next || (bidW > 0 && baselineW !== null)) {
      if (baselineW === null || poolW === null) return { type: 'hold' };
      const { follower } = this.deps;
      // A channel's own tolerance shrinks to nothing near 0, so there the bid's stands in as the measure of an error.
      const allowedW =
        next && !next.channelKw
          ? next.toleranceW
          : toleranceW(rulebook, (next && follower.drawnSizeW(rulebook)) ?? bidW);
      const leaningW = next && this.deps.bidder.isCrowded ? leanW(allowedW) : 0;
      const deadbandW = Math.min(DEADBAND_SHARE * allowedW, (allowedW - leaningW) / 2);
      const target = next?.channelKw
        ? targetInChannel(next, follower.owedKws, deadbandW)
        : { deltaW: follower.setpointW, deadbandW };
      const uncountedW = next ? this.deps.restrictions.uncountedW(all, next, this.deps.originW) : 0;
      return {
        type: 'track',
        drawW: leaningW + this.endingsW(active, nowMs) - (baselineW + target.deltaW + uncountedW),
        deadbandW: target.deadbandW,
        mayDischarge: next !== null && follower.isDischargeCalled(nowMs, rulebook),
      };
    }
    if (bidW > 0) return { type: 'plan', isBidNear: true, maxUnseenW: toleranceW(rulebook, bidW) };
    return { type: 'plan', isBidNear: false, maxUnseenW: HAND_BACK_SHARE * Math.abs(poolW ?? 0) };
  }

  forecastStepW(nowMs: number, rulebook: Rulebook): number {
    const bidW = Math.max(
      this.nearBidW(nowMs, rulebook),
      this.deps.bids.largestSizeW(periodStartMs(nowMs - BID_NEAR_MS, rulebook.ispMs)),
    );
    return bidW > 0 ? FORECAST_STEP_SHARE * toleranceW(rulebook, bidW) : Number.POSITIVE_INFINITY;
  }

  nearBidW(nowMs: number, { ispMs }: Rulebook): number {
    const timesMs = [nowMs, nowMs + BID_NEAR_MS / 2, nowMs + BID_NEAR_MS];
    return Math.max(...timesMs.map((tMs) => this.deps.bids.largestSizeW(periodStartMs(tMs, ispMs))));
  }

  trialRoomW(cars: number, rulebook: Rulebook, nowMs: number): number {
    const { bids, follower } = this.deps;
    const sizesW = [follower.drawnSizeW(rulebook) ?? 0];
    for (let tMs = periodStartMs(nowMs, rulebook.ispMs); tMs <= nowMs + TRIAL_MS; tMs += rulebook.ispMs)
      sizesW.push(bids.largestSizeW(tMs));
    const leastW = Math.min(...sizesW.filter((sizeW) => sizeW > 0));
    return Number.isFinite(leastW)
      ? TRIAL_SHARE * toleranceW(rulebook, leastW)
      : clamp(TRIAL_W_A_CAR * cars, LEAST_TRIAL_W, MOST_TRIAL_W);
  }

  private endingsW(active: readonly Expected[], nowMs: number): number {
    if (Math.abs(nowMs - this.endings.sinceMs) >= MINUTE_MS)
      this.endings = { sinceMs: nowMs, powerW: unseenEndingsW(active) };
    return this.endings.powerW;
  }
}
