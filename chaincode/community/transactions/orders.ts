import { canonicalJson, sha256Hex } from '../../contract/core/canonical.js';
import { Refusal } from '../../contract/core/refusal.js';
import { sumOf } from '../../rules/units.js';
import type { Books } from '../books.js';
import { commitmentOf, type FactOf } from '../facts.js';
import { judge } from '../mechanisms/index.js';
import type { Proposals } from '../records.js';
import { type Order, roundWh } from '../rules/order.js';
import type { Member } from '../rules/register.js';
import { energyWh, openRoundMs } from '../rules/terms.js';

const MAX_PROPOSALS_EACH = 4;

export const roundName = (startMs: number): string => `the round of ${new Date(startMs).toISOString()}`;

/** Whether the member has said just this before. Anything else in its place is refused: a promise is made once. */
export function isRepeat(earlier: unknown, now: unknown, what: string): boolean {
  if (earlier === undefined) return false;
  if (canonicalJson(earlier) === canonicalJson(now)) return true;
  throw new Refusal('conflict', `${what} is on the ledger already, and cannot be changed`);
}

export function requireOpenGate({ market }: Books, round: number): void {
  if (round !== openRoundMs(market.timetable, market.clockMs))
    throw new Refusal('conflict', `the gate of ${roundName(round)} is not open`);
}

export async function seal(books: Books, { name }: Member, { round, commitment }: FactOf<'seal'>): Promise<void> {
  if (isRepeat((await books.list(round, 'seals')).get(name), commitment, `the seal of ${name}`)) return;
  requireOpenGate(books, round);
  await books.addTo(round, 'seals', name, commitment);
}

export async function open(books: Books, member: Member, opening: FactOf<'open'>): Promise<void> {
  const [{ name }, { round, orders }] = [member, opening];
  if ((await books.list(round, 'seals')).get(name) !== commitmentOf(books.market.id, name, opening))
    throw new Refusal('forbidden', `these are not the orders that ${name} sealed`);
  if ((await books.list(round, 'openings')).has(name)) return;
  if (books.phaseOf(round) !== 'opening')
    throw new Refusal('conflict', `it is not the time to open ${roundName(round)}`);
  const fault = faultInOrders(orders, member, books.market.timetable.roundMs);
  if (fault !== null) throw new Refusal('invalid', `the orders of ${name} ${fault}`);
  await books.addTo(round, 'openings', name, orders);
}

function faultInOrders(orders: readonly Order[], { maxOrders, connectionW }: Member, roundMs: number): string | null {
  if (orders.length > maxOrders) return `are more than ${maxOrders}`;
  if (new Set(orders.map(({ id }) => id)).size < orders.length) return 'have an id twice';
  // A member is settled on its net draw, so it could lose by buying and selling at once.
  if (new Set(orders.map(({ side }) => side)).size > 1) return 'both buy and sell';
  return sumOf(orders, roundWh) > energyWh(connectionW, roundMs)
    ? `are more than its ${connectionW} W can carry`
    : null;
}

/** The contract works out each proposal's rank itself, and keeps the best. */
export async function propose(books: Books, by: string, { round, method, rows }: FactOf<'propose'>): Promise<void> {
  const hash = sha256Hex(canonicalJson(rows));
  const { judged = [], best = rows } = (await books.part(round, 'proposals')) ?? {};
  if (judged.some((other) => other.hash === hash && other.by === by)) return;
  const admission = await books.part(round, 'admission');
  if (admission === undefined || books.phaseOf(round) !== 'proposing')
    throw new Refusal('conflict', `it is not the time to propose for ${roundName(round)}`);
  if (judged.filter((other) => other.by === by).length >= MAX_PROPOSALS_EACH)
    throw new Refusal('conflict', `${by} has made ${MAX_PROPOSALS_EACH} proposals already`);
  const judgement = judge(admission.auction, rows);
  if ('fault' in judgement) throw new Refusal('invalid', `the proposal is not sound: ${judgement.fault}`);
  const ranked = [...judged, { by, method, hash, rank: judgement.rank.map(String) }].sort(byRank);
  books.putPart(round, 'proposals', { judged: ranked, best: ranked[0]?.hash === hash ? rows : best });
}

function byRank(a: Proposals['judged'][number], b: Proposals['judged'][number]): number {
  const difference = a.rank.map((value, i) => BigInt(value) - BigInt(b.rank[i] ?? 0)).find((value) => value !== 0n);
  if (difference !== undefined) return difference < 0n ? -1 : 1;
  return `${a.hash}${a.by}` < `${b.hash}${b.by}` ? -1 : 1;
}
