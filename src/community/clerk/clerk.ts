import type { Fact, SignedFact } from '../../../chaincode/community/facts.js';
import { OPERATOR } from '../../../chaincode/community/rules/register.js';
import { deadlinesOf, openRoundMs } from '../../../chaincode/community/rules/terms.js';
import type { Snapshot } from '../../../chaincode/community/view.js';
import type { Logger } from '../../runtime/logger.js';
import { seededRandom } from '../../runtime/random.js';
import type { Signer } from '../../runtime/signing.js';
import { type MarketLedger, signFact } from '../market-ledger.js';
import { PROPOSERS } from '../proposers/index.js';

/** After an outage, members get this long to send the readings of a round whose deadline has passed meanwhile. */
const CATCH_UP_MS = 45_000;

export interface ClerkDeps {
  readonly ledger: MarketLedger;
  readonly operator: Signer;
  readonly seed: number;
  readonly logger: Logger;
}

/** The operator's part in each round: it carries the members' facts, tells the time, and proposes. It stores nothing. */
export class Clerk {
  /** When each pending round was first seen to have ended. */
  private readonly endSeenMs = new Map<number, number>();
  private proposedMs: number | null = null;

  private constructor(
    private readonly deps: ClerkDeps,
    public snapshot: Snapshot,
  ) {}

  static async open(deps: ClerkDeps): Promise<Clerk> {
    return new Clerk(deps, await deps.ledger.snapshot());
  }

  /** One turn at a time. The facts go before the time, so what came before a deadline counts. Gives their refusals. */
  async turn(nowMs: number, facts: readonly SignedFact[]): Promise<(string | null)[]> {
    const { ledger, logger } = this.deps;
    const clockMs = this.dueClockMs(nowMs);
    const refusals = await ledger.submit(
      clockMs === null ? facts : [...facts, this.sign({ type: 'time', nowMs: clockMs })],
    );
    const timeRefusal = refusals[facts.length];
    if (timeRefusal) throw new Error(`the ledger refuses the time: ${timeRefusal}`);
    this.snapshot = await ledger.snapshot();
    const { startMs, admission } = this.snapshot.rounds.find(({ phase }) => phase === 'proposing') ?? {};
    if (admission && startMs !== undefined && startMs !== this.proposedMs) {
      const proposals = Object.entries(PROPOSERS[admission.auction.mechanism]).map(([method, propose]) => {
        const rows = propose(admission.auction, seededRandom(this.deps.seed, `${method}/${startMs}`));
        return this.sign({ type: 'propose', round: startMs, method, rows });
      });
      for (const reason of await ledger.submit(proposals))
        if (reason !== null) logger.info({ startMs, reason }, 'the contract refused a proposal');
      this.proposedMs = startMs;
    }
    return refusals.slice(0, facts.length);
  }

  /** The time is told only where it moves a round on, which keeps the ledger small. */
  private dueClockMs(nowMs: number): number | null {
    const { market, rounds, members } = this.snapshot;
    const { timetable } = market;
    let clockMs = nowMs;
    for (const startMs of this.endSeenMs.keys())
      if (startMs < (rounds[0]?.startMs ?? nowMs)) this.endSeenMs.delete(startMs);
    for (const { startMs, opened } of rounds) {
      const { endMs, readMs } = deadlinesOf(timetable, startMs);
      if (market.clockMs >= endMs && !this.endSeenMs.has(startMs)) this.endSeenMs.set(startMs, nowMs);
      const isAwaited = opened.length > 0 && nowMs - (this.endSeenMs.get(startMs) ?? nowMs) < CATCH_UP_MS;
      if (isAwaited) clockMs = Math.min(clockMs, readMs - 1);
    }
    const deadlinesMs = [
      deadlinesOf(timetable, openRoundMs(timetable, market.clockMs)).sealMs,
      ...rounds.flatMap(({ startMs }) => Object.values(deadlinesOf(timetable, startMs))),
    ];
    const read = new Set(rounds[0]?.read);
    const isAllRead = read.size > 0 && members.every(({ name, isRemoved }) => isRemoved || read.has(name));
    const isDue = isAllRead || deadlinesMs.some((tMs) => tMs > market.clockMs && tMs <= clockMs);
    return isDue && clockMs > market.clockMs ? clockMs : null;
  }

  private sign(fact: Fact): SignedFact {
    return signFact(this.snapshot.market.id, OPERATOR, this.deps.operator, fact);
  }
}
