import type { z } from 'zod';
import { describeIssues } from '../issues.js';
import { setTariff } from './accounts.js';
import { getAssetDeltas } from './asset-delta.js';
import { logBid } from './bids.js';
import { canonicalJson, sha256Hex } from './canonical.js';
import { closeIsp, logDispatch } from './dispatch.js';
import { keys } from './keys.js';
import { nameSchema } from './name.js';
import type { Context, Query, Transaction } from './operation.js';
import { getIsp, getReceipt, getRecord, getRoster, getRows, listRecords, type Receipt } from './queries.js';
import { logReadings } from './readings.js';
import { STATE_FORMAT } from './records.js';
import { Refusal } from './refusal.js';
import { identify, listParties, registerParty } from './register.js';
import { getNotices, liftRestriction, restrict } from './restrictions.js';
import { listRulebooks, setRulebook } from './rulebooks.js';
import { getSession, logSessions } from './sessions.js';
import { getPrices, logPrices } from './settlement.js';
import type { Invocation } from './state.js';
import { logWitnesses } from './witnesses.js';
import { Workspace } from './workspace.js';

export const MAX_ARGUMENT_CHARS = 16_000_000;

const transactions = {
  registerParty,
  setRulebook,
  logSessions,
  logBid,
  logReadings,
  logDispatch,
  closeIsp,
  logPrices,
  logWitnesses,
  restrict,
  liftRestriction,
  setTariff,
};
const queries = {
  listParties,
  listRulebooks,
  listRecords,
  getRecord,
  getIsp,
  getRows,
  getRoster,
  getAssetDeltas,
  getPrices,
  getReceipt,
  getSession,
  getNotices,
};

export type TransactionName = keyof typeof transactions;
export type TransactionArgs<Name extends TransactionName> = z.input<(typeof transactions)[Name]['args']>;
export type QueryName = keyof typeof queries;
export type QueryArgs<Name extends QueryName> = z.input<(typeof queries)[Name]['args']>;
export type QueryResult<Name extends QueryName> = Awaited<ReturnType<(typeof queries)[Name]['run']>>;

export const TRANSACTION_NAMES = Object.keys(transactions) as TransactionName[];
export const QUERY_NAMES = Object.keys(queries) as QueryName[];

export interface Applied {
  /** The transaction that first applied the submission. */
  readonly txId: string;
  /** It had been applied before, and nothing was written now. */
  readonly repeated: boolean;
}

export function isTransactionName(name: string): name is TransactionName {
  return Object.hasOwn(transactions, name);
}

export function isQueryName(name: string): name is QueryName {
  return Object.hasOwn(queries, name);
}

export function submissionDigest(name: string, argsJson: string): string {
  return sha256Hex(`${name}\n${argsJson}`);
}

/** Applies a submission once. `id` is the caller's own name for it; sending it again changes nothing. */
export async function runTransaction(
  invocation: Invocation,
  name: string,
  id: string,
  argsJson: string,
): Promise<Applied> {
  if (!isTransactionName(name)) throw new Refusal('not-found', `there is no transaction "${name}"`);
  const transaction: Transaction<z.ZodType> = transactions[name];
  const { store, caller } = await enter(invocation);
  if (!transaction.roles.includes(caller.role)) {
    throw new Refusal(
      'forbidden',
      `${name} is for ${transaction.roles.join(' and ')}; ${caller.name} is ${caller.role}`,
    );
  }
  const receiptKey = keys.receipt(caller.name, check(nameSchema, id, 'id'));
  const digest = submissionDigest(name, argsJson);
  const receipt = await store.get<Receipt>(receiptKey);
  if (receipt?.digest === digest) return { txId: receipt.txId, repeated: true };
  if (receipt) throw new Refusal('conflict', `id ${id} was used for another submission`);

  await transaction.run({ store, caller, log: `${caller.name}/${id}` }, parseArgs(transaction.args, argsJson, name));
  store.put<Receipt>(receiptKey, { txId: invocation.txId, digest });
  if ((await store.get(keys.format)) === undefined) store.put(keys.format, STATE_FORMAT);
  await store.flush();
  return { txId: invocation.txId, repeated: false };
}

/** Gives the answer as JSON. */
export async function runQuery(invocation: Invocation, name: string, argsJson: string): Promise<string> {
  if (!isQueryName(name)) throw new Refusal('not-found', `there is no query "${name}"`);
  const query: Query<z.ZodType, unknown> = queries[name];
  return canonicalJson(await query.run(await enter(invocation), parseArgs(query.args, argsJson, name)));
}

async function enter({ state, identity, tsoIdentity }: Invocation): Promise<Context> {
  const store = new Workspace(state);
  const format = (await store.get<number>(keys.format)) ?? STATE_FORMAT;
  if (format > STATE_FORMAT) throw new Error(`the ledger has format ${format}; this contract knows ${STATE_FORMAT}`);
  return { store, caller: await identify(store, identity, tsoIdentity) };
}

function parseArgs(schema: z.ZodType, argsJson: string, name: string): unknown {
  if (argsJson.length > MAX_ARGUMENT_CHARS)
    throw new Refusal('invalid', `${name}: over ${MAX_ARGUMENT_CHARS} characters`);
  let args: unknown;
  try {
    args = JSON.parse(argsJson);
  } catch {
    throw new Refusal('invalid', `${name}: the argument is not JSON`);
  }
  return check(schema, args, name);
}

function check<Schema extends z.ZodType>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (!parsed.success) throw new Refusal('invalid', `${what}: ${describeIssues(parsed.error)}`);
  return parsed.data;
}
