import type { MemberView } from '../../../chaincode/community/view.js';
import type { Clock } from '../../runtime/clock.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Logger } from '../../runtime/logger.js';
import type { Access } from './access.js';
import { factsDue, type TraderDeps } from './trader.js';

export interface MembershipDeps extends TraderDeps {
  readonly access: Access;
  readonly onView: (view: MemberView) => void;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** A member in time. Call `tend` every few seconds; whatever a turn fails to send, the next one sends. */
export class Membership {
  private readonly throttle: LogThrottle;

  constructor(private readonly deps: MembershipDeps) {
    this.throttle = new LogThrottle(deps.clock);
  }

  /** Gives whether it is enrolled. */
  async tend(): Promise<boolean> {
    const { access, onView, clock, logger } = this.deps;
    const { view } = await access([]);
    if (view === null) return false;
    onView(view);
    const facts = factsDue(this.deps, view, clock.nowMs());
    if (facts.length > 0) {
      const after = await access(facts);
      if (after.view) onView(after.view);
      for (const [i, reason] of after.refusals.entries())
        if (reason !== null) this.warn(`the market refused a fact of the type "${facts[i]?.fact.type}"`, { reason });
    }
    const leftOut = view.rounds.at(-1)?.leftOut;
    if (leftOut === 'deposit') this.warn('the deposit does not cover the orders, so they were left out', {});
    if (leftOut === 'unopened') this.warn('the orders were not opened in time, so they were left out', {});
    logger.debug({ sent: facts.length }, 'tended the market');
    return true;
  }

  private warn(message: string, details: object): void {
    if (this.throttle.allows(message)) this.deps.logger.warn(details, message);
  }
}
