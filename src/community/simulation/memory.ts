import { communityContract } from '../../../chaincode/community/contract.js';
import type { Applied } from '../../../chaincode/contract/core/state.js';
import type { LedgerHost, Submission } from '../../ledger/ledger.js';
import type { Signer } from '../../runtime/signing.js';
import { mapState } from '../../simulation/map-state.js';
import type { Memory } from '../member/trader.js';

/** Signatures would be half of a study's work, and no one in it cheats. */
export const UNSIGNED: Signer = { publicKey: 'A'.repeat(43), sign: () => '' };

const contract = communityContract(() => () => true);
const ownName = (call: string): string => call.slice(call.indexOf(':') + 1);

/** The real contract, without signatures or a chain. One call at a time. */
export class MemoryHost implements LedgerHost {
  private readonly values = new Map<string, string>();
  private readonly invocation = { state: mapState(this.values), identity: '', tsoIdentity: '', txId: '' };

  submit({ id, name, argsJson }: Submission<string>): Promise<Applied> {
    return contract.runTransaction(this.invocation, ownName(name), id, argsJson);
  }

  async evaluate(name: string, args: object): Promise<unknown> {
    return JSON.parse(await contract.runQuery(this.invocation, ownName(name), JSON.stringify(args)));
  }

  forget(keys: readonly string[]): void {
    for (const key of keys) this.values.delete(key);
  }
}

export function inMemory<Value>(): Memory<Value> {
  const values = new Map<string, Value>();
  return {
    get: (key) => values.get(key),
    put: (key, value) => void values.set(key, value),
    deleteBefore(firstKept): void {
      for (const key of values.keys()) if (key < firstKept) values.delete(key);
    },
  };
}
