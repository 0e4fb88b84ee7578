import type { QueryArgs, QueryName, QueryResult } from '../../../chaincode/contract/contract.js';
import { keys } from '../../../chaincode/contract/core/keys.js';
import { CONTRACT_VERSION } from '../../../chaincode/contract/core/records.js';
import { Refusal } from '../../../chaincode/contract/core/refusal.js';
import { isBalancing, runQuery, runTransaction } from '../../../chaincode/contracts.js';
import { replayVersion1 } from '../../../chaincode/v1/contract.js';
import { Simulation } from '../../ledger/embedded/simulation.js';
import type { Stored } from '../../ledger/embedded/state-file.js';
import type { LedgerReader } from '../../ledger/ledger.js';
import { messageOf } from '../../runtime/errors.js';
import { StorageError } from '../../runtime/sqlite.js';
import type { ReplayFile } from './replay-file.js';

const COUNTS = 'counts';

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
  /** Only the TSO can be the first to write to the balancing contract. */
  tsoIdentity: string | null = null;
  transactions = 0;
  version1Transactions = 0;

  /** It goes on from what the file holds. */
  constructor(readonly scratch: ReplayFile) {
    Object.assign(this, scratch.notes('replay').get(COUNTS));
  }

  save(): void {
    const { tsoIdentity, transactions, version1Transactions } = this;
    this.scratch.notes('replay').put(COUNTS, { tsoIdentity, transactions, version1Transactions });
  }

  /** What is wrong with the transaction, or null. */
  async apply({ identity, txId, name, id, argsJson, version, differenceFrom }: Logged): Promise<string | null> {
    if (isBalancing(name)) this.tsoIdentity ??= identity;
    const invocation = { identity, tsoIdentity: this.tsoIdentity ?? '', txId };
    // A ledger changes its version once, with the first entry that version 1 would not have written so.
    const mayBeVersion1 = isBalancing(name) && this.scratch.read(keys.format)?.value !== String(CONTRACT_VERSION);
    const faults: string[] = [];
    for (const run of mayBeVersion1 ? [replayVersion1, runTransaction] : [runTransaction]) {
      const state = new Simulation(this.scratch);
      const fault = await run({ ...invocation, state }, name, id, argsJson).then(
        ({ repeated }) => {
          const difference = repeated ? null : differenceFrom(state.writes, state.event);
          return repeated ? 'it repeats an earlier entry' : difference && `replaying ${name} gives ${difference}`;
        },
        (error) => {
          if (error instanceof Refusal) return `the contract refuses it: ${error.reason}`;
          // Version 1 could be made to fail, and then wrote nothing.
          if (run === replayVersion1 && !(error instanceof StorageError))
            return `the contract fails on it: ${messageOf(error)}`;
          throw error;
        },
      );
      if (fault !== null) {
        faults.push(fault);
        continue;
      }
      this.scratch.write(version, state.writes);
      this.transactions += 1;
      if (run === replayVersion1) this.version1Transactions += 1;
      return null;
    }
    return faults[0] ?? null;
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

  query<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<QueryResult<Name>> {
    return this.evaluate(name, args) as Promise<QueryResult<Name>>;
  }

  async evaluate(name: string, args: object): Promise<unknown> {
    const replaced = this.scratch.read(keys.tsoIdentity);
    const identity: string = replaced ? JSON.parse(replaced.value) : (this.tsoIdentity ?? '');
    const invocation = { state: new Simulation(this.scratch), identity, tsoIdentity: identity, txId: '' };
    return JSON.parse(await runQuery(invocation, name, JSON.stringify(args)));
  }
}

/** One kind of ledger's links, believing none of their hashes, signatures or results. */
export interface Chain {
  /** The hash of the link, once it is found sound and is replayed. `index` counts from 0. */
  take(link: unknown, index: number, previousHash: string): Promise<{ hash: string } | { fault: string }>;
  /** Of a link that is not checked again; null if it is none. */
  hashOf(link: unknown): string | null;
}
