// The contracts that share a ledger. Only its hosts import this file.
import { communityContract } from './community/contract.js';
import * as balancing from './contract/contract.js';
import type { Applied, Contract, Invocation } from './contract/core/state.js';

export const BALANCING: Contract = {
  transactionNames: balancing.TRANSACTION_NAMES,
  queryNames: balancing.QUERY_NAMES,
  runTransaction: balancing.runTransaction,
  runQuery: balancing.runQuery,
};

/** Their functions are called as on Fabric, with the contract's name in front: `community:submit`. */
export const NAMED_CONTRACTS: ReadonlyMap<string, Contract> = new Map([['community', communityContract()]]);

/** The contract that a call is for, and the function's own name. */
function resolve(call: string): [Contract, string] {
  const [, prefix = '', name = ''] = /^([^:]*):(.*)$/s.exec(call) ?? [];
  const contract = NAMED_CONTRACTS.get(prefix);
  return contract ? [contract, name] : [BALANCING, call];
}

export const isBalancing = (call: string): boolean => resolve(call)[0] === BALANCING;

export function runTransaction(invocation: Invocation, call: string, id: string, argsJson: string): Promise<Applied> {
  const [contract, name] = resolve(call);
  return contract.runTransaction(invocation, name, id, argsJson);
}

export function runQuery(invocation: Invocation, call: string, argsJson: string): Promise<string> {
  const [contract, name] = resolve(call);
  return contract.runQuery(invocation, name, argsJson);
}
