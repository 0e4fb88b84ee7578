import { commitmentOf, type Fact, type FactOf, type SignedFact } from '../../../chaincode/community/facts.js';
import type { Order } from '../../../chaincode/community/rules/order.js';
import type { Reading } from '../../../chaincode/community/rules/reading.js';
import type { Changes } from '../../../chaincode/community/rules/request.js';
import { deadlinesOf, openRoundMs } from '../../../chaincode/community/rules/terms.js';
import type { MemberView, OwnRound } from '../../../chaincode/community/view.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { type Documents, timeKey } from '../../runtime/documents.js';
import type { Secrets } from '../../runtime/random.js';
import type { Signer } from '../../runtime/signing.js';
import { signFact } from '../market-ledger.js';

/** What a member keeps over a restart, by time. */
export type Memory<Value> = Pick<Documents<Value>, 'get' | 'put' | 'deleteBefore'>;

/** What sets one kind of member apart. */
export interface Strategy {
  /** Asked once, shortly before the round's gate. */
  orders(startMs: number, view: MemberView, nowMs: number): Order[];
  /** Null while there is none. It must not change once it has been given. */
  reading(startMs: number): Reading | null;
  /** What it takes up of the DSO's request. */
  changes?(round: OwnRound, orders: readonly Order[]): Changes;
  /** The prepaid accounts to reserve for. */
  reservations?(view: MemberView): string[];
}

export interface TraderDeps {
  readonly strategy: Strategy;
  readonly signer: Signer;
  /** Without its salt a seal cannot be opened, so this is written before the seal is sent. */
  readonly openings: Memory<FactOf<'open'>>;
  readonly secrets: Secrets;
}

/** Works out what a member owes the market now. What the view shows to have arrived is not sent again. */
export function factsDue(deps: TraderDeps, view: MemberView, nowMs: number): SignedFact[] {
  const { strategy, signer, openings } = deps;
  const { market, member } = view;
  const sign = (fact: Fact): SignedFact => signFact(market.id, member.name, signer, fact);
  const facts: SignedFact[] = [];
  for (const round of view.rounds) {
    const { startMs } = round;
    if (market.clockMs >= startMs + market.timetable.roundMs) {
      const reading = round.hasRead ? null : strategy.reading(startMs);
      if (reading) facts.push(sign({ type: 'reading', round: startMs, reading }));
    }
    const opening = market.clockMs < startMs && round.hasSealed ? openings.get(timeKey(startMs)) : undefined;
    if (opening === undefined) continue;
    if (round.phase === 'opening' && !round.hasOpened) facts.push({ by: member.name, fact: opening, signature: '' });
    const isAsked = round.request !== null && round.answer === null && round.fills.length > 0;
    const changes = (isAsked && strategy.changes?.(round, opening.orders)) || [];
    if (changes.length > 0) facts.push(sign({ type: 'answer', round: startMs, changes }));
  }
  if (member.isRemoved) return facts;

  const round = openRoundMs(market.timetable, market.clockMs);
  for (const driver of strategy.reservations?.(view) ?? []) facts.push(sign({ type: 'reserve', round, driver }));
  const { sealMs, openMs } = deadlinesOf(market.timetable, round);
  // As late as is safe, since a later forecast is a better one.
  if (view.hasSealed || nowMs < sealMs - (openMs - sealMs) || nowMs >= sealMs) return facts;
  const opening = openings.get(timeKey(round)) ?? newOpening(deps, view, round, nowMs);
  return [...facts, sign({ type: 'seal', round, commitment: commitmentOf(market.id, member.name, opening) })];
}

function newOpening(
  { strategy, openings, secrets }: TraderDeps,
  view: MemberView,
  round: number,
  nowMs: number,
): FactOf<'open'> {
  const opening = { type: 'open', round, salt: secrets(), orders: strategy.orders(round, view, nowMs) } as const;
  openings.deleteBefore(timeKey(round - 2 * HOUR_MS));
  openings.put(timeKey(round), opening);
  return opening;
}
