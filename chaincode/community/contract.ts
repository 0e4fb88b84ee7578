import { z } from 'zod';
import { check, parseArgs } from '../contract/core/batch.js';
import { nameSchema } from '../contract/core/name.js';
import type { RefusedItem } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import { type SignatureCheck, signatureCheck } from '../contract/core/signature.js';
import type { Applied, Contract, Invocation } from '../contract/core/state.js';
import { Workspace } from '../contract/core/workspace.js';
import { Books } from './books.js';
import { foundingSchema, marketIdOf, type SignedFact, signedFactSchema, signedText } from './facts.js';
import { type Query, queries } from './queries.js';
import { COMMUNITY_VERSION, keys, type Market } from './records.js';
import { BANK, DSO, type Member, newAccount, OPERATOR, SUPPLIER } from './rules/register.js';
import { amend } from './transactions/amendments.js';
import { setClock } from './transactions/clock.js';
import { answer, read, request, reserveForDriver } from './transactions/delivery.js';
import { open, propose, seal } from './transactions/orders.js';

export const MAX_FACTS = 5_000;

const foundArgs = z.strictObject({ founding: foundingSchema, signature: z.string() });
const submitArgs = z.strictObject({ community: nameSchema, facts: z.array(z.unknown()).min(1).max(MAX_FACTS) });

type Outcome = Omit<Applied, 'txId'>;

type CheckOf = (publicKey: string) => SignatureCheck;

export type QueryName = keyof typeof queries;
export type QueryArgs<Name extends QueryName> = z.input<(typeof queries)[Name]['args']>;
export type QueryResult<Name extends QueryName> = Awaited<ReturnType<(typeof queries)[Name]['run']>>;

/**
 * The neighbourhood market. A thousand homes cannot each be an organisation on the ledger, so a fact counts by its own
 * signature, and who submits it does not matter. A fact that comes again changes nothing, so no receipts are kept.
 */
export function communityContract(checkOf: CheckOf = signatureCheck): Contract {
  const transactions = new Map<string, (store: Workspace, argsJson: string) => Promise<Outcome>>([
    ['found', (store, argsJson) => found(store, parseArgs(foundArgs, argsJson, 'found'), checkOf)],
    ['submit', (store, argsJson) => submit(store, parseArgs(submitArgs, argsJson, 'submit'), checkOf)],
  ]);
  return {
    transactionNames: [...transactions.keys()],
    queryNames: Object.keys(queries),

    async runTransaction({ state, txId }: Invocation, name, _id, argsJson): Promise<Applied> {
      const run = transactions.get(name);
      if (run === undefined) throw new Refusal('not-found', `there is no transaction "${name}"`);
      const store = new Workspace(state);
      return { txId, ...(await store.refusingFailures(name, () => run(store, argsJson))) };
    },

    async runQuery({ state }: Invocation, name, argsJson): Promise<string> {
      if (!Object.hasOwn(queries, name)) throw new Refusal('not-found', `there is no query "${name}"`);
      const query: Query<z.ZodType, unknown> = queries[name as QueryName];
      return JSON.stringify(await query.run(new Workspace(state), parseArgs(query.args, argsJson, name)));
    },
  };
}

async function found(
  store: Workspace,
  { founding, signature }: z.output<typeof foundArgs>,
  checkOf: CheckOf,
): Promise<Outcome> {
  const { name, operatorKey, dsoKey, timetable, terms, prices } = founding;
  const id = marketIdOf(founding);
  if (!checkOf(operatorKey)(signedText(id, OPERATOR, founding), signature))
    throw new Refusal('forbidden', "the signature is not that of the founding's operator");
  const earlier = await store.get<Market>(keys.market(name));
  if (earlier?.id === id) return { repeated: true };
  if (earlier) throw new Refusal('conflict', `there is a community "${name}" already`);
  const fixed = { version: COMMUNITY_VERSION, id, name, operatorKey, dsoKey, timetable };
  store.put<Market>(keys.market(name), {
    ...fixed,
    terms,
    prices: [prices],
    clockMs: prices.fromMs,
    excessWh: 0,
    pending: [],
  });
  store.put(keys.accounts(name), [BANK, SUPPLIER, DSO].map(newAccount));
  await store.flush();
  return { repeated: false };
}

/** Each fact refuses before it writes, and so costs only itself. */
async function submit(
  store: Workspace,
  { community, facts }: z.output<typeof submitArgs>,
  checkOf: CheckOf,
): Promise<Outcome> {
  const books = await Books.open(store, community);
  const refused: RefusedItem[] = [];
  for (const [index, item] of facts.entries()) {
    try {
      await take(books, check(signedFactSchema, item, 'the fact'), checkOf);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refused.push({ index, reason: error.reason });
    }
  }
  await books.flush();
  return { repeated: books.isUnchanged, ...(refused.length > 0 && { refused }) };
}

function take(books: Books, { by, fact, signature }: SignedFact, checkOf: CheckOf): Promise<void> {
  const { id, operatorKey, dsoKey } = books.market;
  const requireSignature = (key: string): void => {
    if (!checkOf(key)(signedText(id, by, fact), signature))
      throw new Refusal('forbidden', `the signature is not that of ${by}`);
  };
  const requireParty = (name: string, key: string): void => {
    if (by !== name) throw new Refusal('forbidden', `"${fact.type}" is for the ${name}`);
    requireSignature(key);
  };
  /** With no key named, the fact needs no signature. A member that is removed may still send its last readings. */
  const member = (key?: 'key' | 'meterKey'): Member => {
    const found = books.member(by);
    if (found === undefined || (found.isRemoved && key !== 'meterKey'))
      throw new Refusal('forbidden', `${by} is no member`);
    if (key) requireSignature(found[key]);
    return found;
  };
  switch (fact.type) {
    case 'seal':
      return seal(books, member('key'), fact);
    case 'open':
      return open(books, member(), fact);
    case 'propose':
      if (by === OPERATOR) requireSignature(operatorKey);
      else member('key');
      return propose(books, by, fact);
    case 'answer':
      return answer(books, member('key'), fact);
    case 'reading':
      return read(books, member('meterKey'), fact);
    case 'reserve':
      return reserveForDriver(books, member('key'), fact);
    case 'request':
      requireParty(DSO, dsoKey);
      return request(books, fact);
    default:
      requireParty(OPERATOR, operatorKey);
      return fact.type === 'time' ? setClock(books, fact.nowMs) : amend(books, fact);
  }
}
