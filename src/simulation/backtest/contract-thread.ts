import { parentPort } from 'node:worker_threads';
import { TSO_NAME } from '../../../chaincode/contract/1-parties/register.js';
import { runQuery, runTransaction } from '../../../chaincode/contract/contract.js';
import { keys } from '../../../chaincode/contract/core/keys.js';
import type { Invocation, State } from '../../../chaincode/contract/core/state.js';
import { mapState } from '../map-state.js';

export interface Call {
  readonly party: string;
  readonly name: string;
  readonly argsJson: string;
}

/** Each gets one answer, in order: a query's JSON, or null. */
export type Request = { readonly transactions: readonly Call[] } | { readonly query: Call };

const ROWS_KEPT = 20;
const values = new Map<string, string>();
const rowKeys: string[] = [];
let applied = 0;
let ispMs = 1;

/** Rows are most of the state, and are needed only until their window is judged. An ISP's first also share out a fee. */
function put(key: string, value: string): void {
  values.set(key, value);
  if (key === keys.rulebooks) ispMs = JSON.parse(value).at(-1).rulebook.ispMs;
  if (!key.startsWith('rows/') || Number(key.split('/').at(-1)) % ispMs === 0) return;
  if (rowKeys.push(key) > ROWS_KEPT) values.delete(rowKeys.shift() ?? '');
}

const state: State = { ...mapState(values), put: async (key, value) => put(key, value) };

/** A party's name is its identity. */
function invocation(identity: string): Invocation {
  return { identity, tsoIdentity: TSO_NAME, txId: String(applied), state };
}

async function answer(request: Request): Promise<string | null> {
  if ('query' in request) return runQuery(invocation(request.query.party), request.query.name, request.query.argsJson);
  for (const { party, name, argsJson } of request.transactions) {
    await runTransaction(invocation(party), name, String(++applied), argsJson);
  }
  return null;
}

// A refusal ends the thread, and so the run: the parties here are ours, and must write nothing that is refused.
let queue: Promise<void> = Promise.resolve();
parentPort?.on('message', (request: Request) => {
  queue = queue.then(async () => parentPort?.postMessage(await answer(request)));
});
