import { canonicalJson } from '../../contract/core/canonical.js';
import { Refusal } from '../../contract/core/refusal.js';
import type { Books } from '../books.js';
import { type Amendment, type FactOf, MAX_PRICE_STEPS } from '../facts.js';
import { type AmendmentRecord, keys } from '../records.js';
import { BANK, type Driver, freeMicrocents, type Member, newAccount } from '../rules/register.js';
import { MAX_MEMBERS, MICROCENTS_PER_CENT, openRoundMs } from '../rules/terms.js';

/** Ten million euros, far from where sums would stop being exact. */
const MAX_HELD_MICROCENTS = 1e15;

/** The operator's changes. Each is kept under its reference, and so counts once. */
export async function amend(books: Books, amendment: Amendment): Promise<void> {
  const key = keys.amendment(books.market.name, amendment.ref);
  const earlier = await books.store.get<AmendmentRecord>(key);
  if (earlier && canonicalJson(earlier.amendment) === canonicalJson(amendment)) return;
  if (earlier) throw new Refusal('conflict', `reference ${amendment.ref} was used for something else`);
  await apply(books, amendment);
  books.put(key, { atMs: books.market.clockMs, amendment } satisfies AmendmentRecord);
}

function apply(books: Books, amendment: Amendment): Promise<void> | void {
  switch (amendment.type) {
    case 'enrol':
      return enrol(books, amendment.member);
    case 'enrolDriver':
      if (books.member(amendment.driver.host) === undefined)
        throw new Refusal('not-found', `there is no member "${amendment.driver.host}"`);
      return enrol(books, amendment.driver);
    case 'remove':
      return remove(books, amendment.name);
    case 'deposit':
      return transfer(books, amendment.account, amendment.cents * MICROCENTS_PER_CENT);
    case 'withdraw':
      return transfer(books, amendment.account, -amendment.cents * MICROCENTS_PER_CENT);
    case 'terms':
      books.market.terms = amendment.terms;
      return books.marketChanged();
    case 'prices':
      return setPrices(books, amendment);
  }
}

/** Under a known name it replaces the keys and terms, and keeps the money. The meter is then taken for a new one. */
async function enrol(books: Books, entry: Member | Driver): Promise<void> {
  const { name } = entry;
  if ('host' in entry ? books.member(name) : books.driver(name))
    throw new Refusal('conflict', `${name} is enrolled as a ${'host' in entry ? 'member' : 'driver'}`);
  const accounts = await books.accounts();
  const { members, drivers } = books.register;
  if (!accounts.has(name) && ('host' in entry ? drivers : members).length >= MAX_MEMBERS)
    throw new Refusal('invalid', `a community has at most ${MAX_MEMBERS} members, and as many drivers`);
  accounts.set(name, { ...(accounts.get(name) ?? newAccount(name)), meter: undefined });
  books.enter(entry);
  books.accountsChanged();
}

/** Its rounds are still settled, and its account stays. */
async function remove(books: Books, name: string): Promise<void> {
  const entry = books.member(name) ?? books.driver(name);
  if (entry === undefined) throw new Refusal('not-found', `no one is enrolled as "${name}"`);
  books.enter({ ...entry, isRemoved: true });
  if (!('host' in entry)) return;
  (await books.account(name)).escrowMicrocents = 0;
  books.accountsChanged();
}

async function transfer(books: Books, name: string, microcents: number): Promise<void> {
  if (name === BANK) throw new Refusal('invalid', `${BANK} is the other side of every transfer`);
  const [account, bank] = [await books.account(name), await books.account(BANK)];
  if (microcents < 0 && freeMicrocents(account) + microcents < 0)
    throw new Refusal('conflict', `${name} has only ${centsOf(freeMicrocents(account))} cents free`);
  if (microcents - bank.balanceMicrocents > MAX_HELD_MICROCENTS)
    throw new Refusal('invalid', `a community holds at most ${centsOf(MAX_HELD_MICROCENTS)} cents`);
  account.balanceMicrocents += microcents;
  bank.balanceMicrocents -= microcents;
  books.accountsChanged();
}

export const centsOf = (microcents: number): number => Math.max(0, Math.floor(microcents / MICROCENTS_PER_CENT));

function setPrices(books: Books, { steps }: FactOf<'prices'>): void {
  const { market } = books;
  const firstMs = openRoundMs(market.timetable, market.clockMs) + market.timetable.roundMs;
  const fromMs = steps[0]?.fromMs ?? 0;
  if (fromMs < firstMs)
    throw new Refusal(
      'conflict',
      `orders are placed already; prices can change from ${new Date(firstMs).toISOString()}`,
    );
  if (steps.some((step, i) => step.fromMs <= (steps[i - 1]?.fromMs ?? -1)))
    throw new Refusal('invalid', 'the prices are not in order of time');
  const prices = [...market.prices.filter((step) => step.fromMs < fromMs), ...steps];
  if (prices.length > MAX_PRICE_STEPS) throw new Refusal('invalid', `at most ${MAX_PRICE_STEPS} prices may lie ahead`);
  market.prices = prices;
  books.marketChanged();
}
