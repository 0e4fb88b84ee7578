import type { z } from 'zod';
import { actingAs, hasRecorder } from './1-parties/recorder.js';
import { amendParty, identify, listParties, registerParty } from './1-parties/register.js';
import { liftRestriction, restrict } from './1-parties/restrictions.js';
import { retractRulebook, setRulebook } from './1-parties/rulebook-changes.js';
import { logAward } from './2-logging/awards.js';
import { logBid } from './2-logging/bids.js';
import { logDispatch, retractDispatch } from './2-logging/dispatch.js';
import { logReadings } from './2-logging/readings.js';
import { logSessions } from './2-logging/sessions.js';
import { logWitnesses } from './3-witnessing/witnesses.js';
import { closeIsp } from './4-judging/close.js';
import { settleCapacity } from './5-settling/capacity.js';
import { correctPrices, logPrices } from './5-settling/prices.js';
import { resolveIsp } from './5-settling/resolution.js';
import { setTariff } from './5-settling/tariffs.js';
import { getAssetDeltas } from './6-querying/asset-delta.js';
import { getNotices, listRulebooks } from './6-querying/notices.js';
import {
  getIsp,
  getPrices,
  getReceipt,
  getRecord,
  getRoster,
  getRows,
  listRecords,
  type Receipt,
} from './6-querying/queries.js';
import { getSession } from './6-querying/session-story.js';
import { check, parseArgs } from './core/batch.js';
import { canonicalJson, sha256Hex } from './core/canonical.js';
import { keys } from './core/keys.js';
import { nameSchema } from './core/name.js';
import type { Context, Query, Transaction } from './core/operation.js';
import { CONTRACT_VERSION } from './core/records.js';
import { Refusal } from './core/refusal.js';
import type { Applied, Invocation } from './core/state.js';
import { Workspace } from './core/workspace.js';
import { upgrade } from './upgrade.js';

export type { Applied };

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
  amendParty,
  retractRulebook,
  retractDispatch,
  correctPrices,
  resolveIsp,
  logAward,
  settleCapacity,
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

function isTransactionName(name: string): name is TransactionName {
  return Object.hasOwn(transactions, name);
}

function isQueryName(name: string): name is QueryName {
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
  const { store, caller: party } = await enter(invocation);
  const caller = actingAs(party, name);
  if (!transaction.roles.includes(caller.role)) {
    throw new Refusal(
      'forbidden',
      `${name} is for ${transaction.roles.join(' and ')}; ${caller.name} is ${caller.role}`,
    );
  }
  const receiptKey = keys.receipt(caller.name, check(nameSchema, id, 'id'));
  const digest = submissionDigest(name, argsJson);
  const receipt = await store.get<Receipt>(receiptKey);
  if (receipt?.digest === digest) return appliedBy(receipt, true);
  if (receipt) throw new Refusal('conflict', `id ${id} was used for another submission`);

  const args = parseArgs(transaction.args, argsJson, name);
  return store.refusingFailures(name, async () => {
    await upgrade(store);
    store.isTsoAttested = !(await hasRecorder(store));
    const refused = await transaction.run({ store, caller, log: `${caller.name}/${id}` }, args);
    const issued: Receipt = { txId: invocation.txId, digest, refused: refused?.length ? refused : undefined };
    store.put(receiptKey, issued);
    await store.flush();
    return appliedBy(issued, false);
  });
}

export function appliedBy({ txId, refused }: Receipt, repeated: boolean): Applied {
  return { txId, repeated, ...(refused && { refused }) };
}

/** Gives the answer as JSON. */
export async function runQuery(invocation: Invocation, name: string, argsJson: string): Promise<string> {
  if (!isQueryName(name)) throw new Refusal('not-found', `there is no query "${name}"`);
  const query: Query<z.ZodType, unknown> = queries[name];
  return canonicalJson(await query.run(await enter(invocation), parseArgs(query.args, argsJson, name)));
}

async function enter({ state, identity, tsoIdentity }: Invocation): Promise<Context> {
  const store = new Workspace(state);
  const format = (await store.get<number>(keys.format)) ?? CONTRACT_VERSION;
  if (format > CONTRACT_VERSION)
    throw new Error(`the ledger has format ${format}; this contract knows ${CONTRACT_VERSION}`);
  return { store, caller: await identify(store, identity, tsoIdentity) };
}
