// Version 1 of the contract, with all its faults. It is kept only to replay what was written under it, so it must never change.
import type { z } from 'zod';
import { sha256Hex } from '../contract/core/canonical.js';
import { nameSchema } from '../contract/core/name.js';
import type { Context, Transaction } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import type { Invocation } from '../contract/core/state.js';
import { Workspace } from '../contract/core/workspace.js';
import { describeIssues } from '../schema-faults.js';
import { setTariff } from './accounts.js';
import { logBid } from './bids.js';
import { closeIsp, logDispatch } from './dispatch.js';
import { keys } from './keys.js';
import { logReadings } from './readings.js';
import { identify, registerParty } from './register.js';
import { liftRestriction, restrict } from './restrictions.js';
import { setRulebook } from './rulebooks.js';
import { logSessions } from './sessions.js';
import { logPrices } from './settlement.js';
import { logWitnesses } from './witnesses.js';

const STATE_FORMAT = 1;
const MAX_ARGUMENT_CHARS = 16_000_000;

interface Receipt {
  readonly txId: string;
  readonly digest: string;
}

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
/** Applies a submission as version 1 did. */
export async function replayVersion1(
  invocation: Invocation,
  name: string,
  id: string,
  argsJson: string,
): Promise<{ repeated: boolean }> {
  if (!Object.hasOwn(transactions, name)) throw new Refusal('not-found', `there is no transaction "${name}"`);
  const transaction: Transaction<z.ZodType> = transactions[name as keyof typeof transactions];
  const { store, caller } = await enter(invocation);
  if (!transaction.roles.includes(caller.role)) {
    throw new Refusal(
      'forbidden',
      `${name} is for ${transaction.roles.join(' and ')}; ${caller.name} is ${caller.role}`,
    );
  }
  const receiptKey = keys.receipt(caller.name, check(nameSchema, id, 'id'));
  const digest = sha256Hex(`${name}\n${argsJson}`);
  const receipt = await store.get<Receipt>(receiptKey);
  if (receipt?.digest === digest) return { repeated: true };
  if (receipt) throw new Refusal('conflict', `id ${id} was used for another submission`);

  await transaction.run({ store, caller, log: `${caller.name}/${id}` }, parseArgs(transaction.args, argsJson, name));
  store.put<Receipt>(receiptKey, { txId: invocation.txId, digest });
  if ((await store.get(keys.format)) === undefined) store.put(keys.format, STATE_FORMAT);
  await store.flush();
  return { repeated: false };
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
