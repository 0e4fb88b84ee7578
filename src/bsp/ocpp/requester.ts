import type { SetupStep } from '../access/quirks.js';
import type { Answer } from './answer.js';
import type { Connector } from './connector.js';
import type { Dialect } from './dialect.js';
import { profileIdOf } from './limits/profile.js';
import type { Link } from './link.js';
import type { Readiness } from './readiness.js';
import type { Station } from './station.js';

/** One silence may be chance. */
const SILENCES_TO_LEAVE_OUT = 2;

/** One socket's means of asking a charger, shared by all that do. */
export class Requester {
  constructor(
    readonly station: Station,
    readonly dialect: Dialect,
    readonly link: Link,
    private readonly readiness: Readiness,
  ) {}

  readonly nowMs = (): number => this.station.deps.clock.nowMs();

  /** A request that the charger may not survive. Null when it is left out for that reason, or by a quirk. */
  async attempt(step: SetupStep, request: () => Promise<Answer>): Promise<Answer | null> {
    const { station, readiness, link } = this;
    const silences = station.findings.silences?.[step] ?? 0;
    if (station.quirks.skipSetup?.includes(step)) return null;
    if (silences >= SILENCES_TO_LEAVE_OUT) {
      station.problem(`twice did not answer the step "${step}", which is left out until it next boots`);
      return null;
    }
    if (!link.isOpen) return 'unanswered';
    const askedMs = this.nowMs();
    station.isStepInFlight = true;
    const answer = await request();
    if (link.isOpen) station.isStepInFlight = false;
    if (answer !== 'unanswered') readiness.answered();
    else if (readiness.wasTooSoon(askedMs, link.isOpen)) return answer;
    const count = answer === 'unanswered' ? silences + 1 : 0;
    if (count !== silences) station.learn({ silences: { ...station.findings.silences, [step]: count } });
    return answer;
  }

  /** Whether the charger is now without a profile of ours. */
  async clearProfile({ ref, steering }: Connector): Promise<boolean> {
    const answer = await this.dialect.clearProfile(this.link.call, profileIdOf(this.station, ref.connectorId));
    const isGone = answer === 'accepted' || answer === 'unknown';
    if (isGone) steering.mayBeInForce = false;
    if (isGone || answer === 'unanswered') steering.written = null;
    return isGone;
  }
}
