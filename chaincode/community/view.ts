import { sumOf } from '../rules/units.js';
import type { Books } from './books.js';
import { type Admission, type Carried, type Exclusion, keys, type Market, type RoundParts } from './records.js';
import type { Account, Driver, Member, Register } from './rules/register.js';
import type { Changes, Request } from './rules/request.js';
import { openRoundMs } from './rules/terms.js';
import { type Fill, plannedWh } from './rules/transformer.js';

/** A round whose gate has closed, with only the names of those who have sealed, opened and read. */
export type PendingRound = Market['pending'][number] &
  Partial<Pick<RoundParts, 'admission' | 'clearing' | 'request'>> &
  Record<'sealed' | 'opened' | 'read', readonly string[]> & { readonly leftOut: Admission['leftOut'] };

/** All of a market that is not yet settled. */
export interface Snapshot extends Register {
  readonly market: Market;
  readonly accounts: readonly Account[];
  /** For the round whose gate is open. */
  readonly sealed: readonly string[];
  readonly rounds: readonly PendingRound[];
  readonly surplusWh: Carried['surplusWh'];
}

export async function snapshotOf(books: Books): Promise<Snapshot> {
  const { market } = books;
  const names = async (startMs: number, part: 'seals' | 'openings' | 'readings'): Promise<string[]> => [
    ...(await books.list(startMs, part)).keys(),
  ];
  const rounds: PendingRound[] = [];
  for (const round of market.pending) {
    const { startMs } = round;
    const admission = await books.part(startMs, 'admission');
    rounds.push({
      ...round,
      sealed: await names(startMs, 'seals'),
      opened: await names(startMs, 'openings'),
      read: await names(startMs, 'readings'),
      leftOut: admission?.leftOut ?? [],
      // The orders are most of a round, and after its clearing the fills say all that a member needs.
      admission: round.phase === 'proposing' ? admission : undefined,
      clearing: await books.part(startMs, 'clearing'),
      request: await books.part(startMs, 'request'),
    });
  }
  return {
    market,
    ...books.register,
    accounts: [...(await books.accounts()).values()],
    sealed: await names(openRoundMs(market.timetable, market.clockMs), 'seals'),
    rounds,
    surplusWh: (await books.store.get<Carried>(keys.carried(market.name)))?.surplusWh ?? [],
  };
}

export interface OwnRound extends Pick<PendingRound, 'startMs' | 'phase' | 'prices'> {
  readonly hasSealed: boolean;
  readonly hasOpened: boolean;
  readonly hasRead: boolean;
  readonly leftOut: Exclusion | null;
  /** Empty until the round is cleared, and for a member that was left out. */
  readonly fills: readonly Fill[];
  /** What the other members plan to draw. */
  readonly othersWh: number;
  /** With what is left of it after the answers so far. */
  readonly request: (Request & { readonly leftWh: number }) | null;
  readonly answer: Changes | null;
}

/** What one member needs to know. It holds nothing of any other. */
export interface MemberView extends Pick<Snapshot, 'surplusWh'> {
  readonly market: Omit<Market, 'pending'>;
  readonly member: Member;
  readonly account: Account;
  readonly drivers: readonly (Driver & { readonly account: Account })[];
  readonly hasSealed: boolean;
  readonly rounds: readonly OwnRound[];
}

export function viewOf(snapshot: Snapshot, name: string): MemberView | null {
  const { pending: _, ...market } = snapshot.market;
  const accountOf = (owner: string): Account => snapshot.accounts.find((one) => one.name === owner) as Account;
  const member = snapshot.members.find((one) => one.name === name);
  if (member === undefined) return null;
  return {
    market,
    member,
    account: accountOf(name),
    drivers: snapshot.drivers
      .filter(({ host }) => host === name)
      .map((driver) => ({ ...driver, account: accountOf(driver.name) })),
    hasSealed: snapshot.sealed.includes(name),
    surplusWh: snapshot.surplusWh,
    rounds: snapshot.rounds.map((round) => ownRound(round, name)),
  };
}

function ownRound(round: PendingRound, name: string): OwnRound {
  const { startMs, phase, prices, clearing: { fills = [] } = {} } = round;
  const { answers = [], ...request } = round.request ?? {};
  const takenWh = sumOf(answers, ([, changes]) => sumOf(changes, ([, energyWh]) => energyWh));
  return {
    startMs,
    phase,
    prices,
    hasSealed: round.sealed.includes(name),
    hasOpened: round.opened.includes(name),
    hasRead: round.read.includes(name),
    leftOut: round.leftOut.find(([member]) => member === name)?.[1] ?? null,
    fills: fills.filter(({ member }) => member === name),
    othersWh: sumOf(fills, (fill) => (fill.member === name ? 0 : plannedWh(fill))),
    request: round.request ? { ...(request as Request), leftWh: Math.max(0, round.request.energyWh - takenWh) } : null,
    answer: answers.find(([member]) => member === name)?.[1] ?? null,
  };
}
