import { Refusal } from '../../contract/core/refusal.js';
import { type Books, inNameOrder } from '../books.js';
import type { FactOf } from '../facts.js';
import { DSO, freeMicrocents, type Member } from '../rules/register.js';
import { requestMicrocents } from '../rules/request.js';
import { MICROCENTS_PER_CENT } from '../rules/terms.js';
import { centsOf } from './amendments.js';
import { isRepeat, requireOpenGate, roundName } from './orders.js';

/** Between the gate and the start the members' plans are fixed, and can still be departed from. */
function requireFrozenPlans(books: Books, round: number): void {
  if (books.phaseOf(round) === undefined || books.market.clockMs >= round)
    throw new Refusal('conflict', `that is possible only between the gate and the start of ${roundName(round)}`);
}

export async function request(books: Books, { round, request }: FactOf<'request'>): Promise<void> {
  const earlier = await books.part(round, 'request');
  if (isRepeat(earlier && { ...earlier, answers: undefined }, request, `a request for ${roundName(round)}`)) return;
  requireFrozenPlans(books, round);
  await reserve(books, DSO, requestMicrocents(request));
  books.putPart(round, 'request', { ...request, answers: [] });
}

export async function answer(books: Books, { name }: Member, { round, changes }: FactOf<'answer'>): Promise<void> {
  const asked = await books.part(round, 'request');
  if (asked === undefined) throw new Refusal('not-found', `there is no request for ${roundName(round)}`);
  if (isRepeat(new Map(asked.answers).get(name), changes, `the answer of ${name}`)) return;
  requireFrozenPlans(books, round);
  if (!(await books.list(round, 'openings')).has(name))
    throw new Refusal('conflict', `${name} has opened no orders, and so has no plan to depart from`);
  books.putPart(round, 'request', { ...asked, answers: inNameOrder([...asked.answers, [name, changes]]) });
}

export async function read(books: Books, { name }: Member, { round, reading }: FactOf<'reading'>): Promise<void> {
  if (isRepeat((await books.list(round, 'readings')).get(name), reading, `the reading of ${name}`)) return;
  if (books.market.clockMs < round + books.market.timetable.roundMs)
    throw new Refusal('conflict', `${roundName(round)} has not ended`);
  if (books.phaseOf(round) === undefined) throw new Refusal('conflict', `${roundName(round)} awaits no readings`);
  await books.addTo(round, 'readings', name, reading);
}

/** Brings what is set aside for a driver's charging up to the agreed amount. */
export async function reserveForDriver(books: Books, host: Member, fact: FactOf<'reserve'>): Promise<void> {
  const driver = books.driver(fact.driver);
  if (driver?.host !== host.name || driver.isRemoved)
    throw new Refusal('forbidden', `${fact.driver} is no driver of ${host.name}`);
  requireOpenGate(books, fact.round);
  const { escrowMicrocents } = await books.account(driver.name);
  await reserve(books, driver.name, driver.reserveCents * MICROCENTS_PER_CENT - escrowMicrocents);
}

async function reserve(books: Books, name: string, microcents: number): Promise<void> {
  if (microcents <= 0) return;
  const account = await books.account(name);
  if (freeMicrocents(account) < microcents)
    throw new Refusal(
      'conflict',
      `the deposit of ${name} has ${centsOf(freeMicrocents(account))} cents free, and ${Math.ceil(microcents / MICROCENTS_PER_CENT)} are needed`,
    );
  account.escrowMicrocents += microcents;
  books.accountsChanged();
}
