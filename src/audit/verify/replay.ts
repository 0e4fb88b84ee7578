import {
  type QueryArgs,
  type QueryName,
  type QueryResult,
  runQuery,
  runTransaction,
} from '../../../chaincode/contract/contract.js';
import { Refusal } from '../../../chaincode/contract/refusal.js';
import { LedgerFile, type Stored } from '../../ledger/embedded/ledger-file.js';
import { Simulation } from '../../ledger/embedded/simulation.js';
import type { LedgerReader } from '../../ledger/ledger.js';

export interface Logged {
  readonly identity: string;
  readonly txId: string;
  readonly name: string;
  readonly id: string;
  readonly argsJson: string;
  /** Its place in the chain. */
  readonly version: number;
  /** What differs between the recorded result and this one, or null. */
  differenceFrom(writes: ReadonlyMap<string, string>, event: string): string | null;
}

/** Runs transactions anew into a scratch file, and answers queries from what they lead to. */
export class Replay implements LedgerReader {
  readonly scratch = new LedgerFile('', 'create');
  /** Only the TSO can write first. */
  tsoIdentity: string | null = null;
  transactions = 0;

  /** What is wrong with the transaction, or null. */
  async apply({ identity, txId, name, id, argsJson, version, differenceFrom }: Logged): Promise<string | null> {
    this.tsoIdentity ??= identity;
    const state = new Simulation(this.scratch);
    try {
      const applied = await runTransaction(
        { state, identity, tsoIdentity: this.tsoIdentity, txId },
        name,
        id,
        argsJson,
      );
      if (applied.repeated) return 'it repeats an earlier entry';
    } catch (error) {
      if (error instanceof Refusal) return `the contract refuses it: ${error.reason}`;
      throw error;
    }
    const difference = differenceFrom(state.writes, state.event);
    if (difference !== null) return `replaying ${name} gives ${difference}`;
    this.scratch.database.transaction(() => this.scratch.write(version, state.writes));
    this.transactions += 1;
    return null;
  }

  /** Compares the state that queries are answered from with the one that the entries lead to. */
  faultInState(stored: Iterable<Stored>): string | null {
    const replayed = this.scratch.state();
    for (const { key, value } of stored) {
      const expected: Stored | undefined = replayed.next().value;
      if (expected === undefined || key < expected.key) return `state: no entry wrote ${key}`;
      if (key !== expected.key) return `state: ${expected.key} is missing`;
      if (value !== expected.value) return `state: ${key} differs from what entry ${expected.seq} wrote`;
    }
    const missing: Stored | undefined = replayed.next().value;
    return missing ? `state: ${missing.key} is missing` : null;
  }

  async query<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<QueryResult<Name>> {
    const identity = this.tsoIdentity ?? '';
    const invocation = { state: new Simulation(this.scratch), identity, tsoIdentity: identity, txId: '' };
    return JSON.parse(await runQuery(invocation, name, JSON.stringify(args)));
  }

  close(): void {
    this.scratch.database.close();
  }
}

/** One kind of ledger's links, believing none of their hashes, signatures or results. */
export interface Chain {
  /** The hash of the link, once it is found sound and is replayed. `index` counts from 0. */
  take(link: unknown, index: number, previousHash: string): Promise<{ hash: string } | { fault: string }>;
}
