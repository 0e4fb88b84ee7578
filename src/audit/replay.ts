import { runTransaction } from '../../chaincode/contract/contract.js';
import { Refusal } from '../../chaincode/contract/refusal.js';
import { type Entry, FOUNDING, hashOfEntry, hashOfWrites, signedText, txIdOf } from '../ledger/embedded/entry.js';
import { LedgerFile, type Stored } from '../ledger/embedded/ledger-file.js';
import { Simulation } from '../ledger/embedded/simulation.js';
import { signatureCheck } from '../runtime/signing.js';

export interface AuditResult {
  readonly ok: boolean;
  /** The entries that were found sound, and the hash of the last of them. */
  readonly entries: number;
  readonly head: string | null;
  /** The key that founded the ledger. Only an outside source can tell that it is the TSO's. */
  readonly tsoKey: string | null;
  /** The first thing found wrong. */
  readonly fault: string | null;
}

/** Rebuilds a ledger from its entries in a scratch file, believing none of their hashes or results. */
export class Replay {
  private readonly scratch = new LedgerFile('', 'create');
  private entries = 0;
  private head: string | null = null;
  private tsoKey: string | null = null;

  /** What is wrong with the next entry, or null. */
  async take(entry: Entry): Promise<string | null> {
    const fault = this.faultInChain(entry) ?? (await this.faultInResult(entry));
    if (fault !== null) return `entry ${this.entries}: ${fault}`;
    this.entries += 1;
    this.head = entry.hash;
    this.tsoKey ??= entry.signer;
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

  finish(found: string | null): AuditResult {
    this.scratch.database.close();
    const fault = found ?? (this.entries === 0 ? 'the ledger has no entries' : null);
    return { ok: fault === null, entries: this.entries, head: this.head, tsoKey: this.tsoKey, fault };
  }

  private faultInChain(entry: Entry): string | null {
    if (entry.seq !== this.entries) return `found entry ${entry.seq} in its place`;
    if (entry.previousHash !== (this.head ?? '')) return 'it does not follow the entry before it';
    if (entry.hash !== hashOfEntry(entry)) return 'its content does not match its hash';
    if (!signatureCheck(entry.signer)(signedText(entry.hash), entry.signature)) return 'its signature is false';
    return null;
  }

  private async faultInResult({ seq, signer, id, name, argsJson, writesHash, event }: Entry): Promise<string | null> {
    if (this.tsoKey === null) return name === FOUNDING ? null : 'it is not a founding entry';
    const state = new Simulation(this.scratch);
    try {
      const invocation = { state, identity: signer, tsoIdentity: this.tsoKey, txId: txIdOf(signer, id) };
      if ((await runTransaction(invocation, name, id, argsJson)).repeated) return 'it repeats an earlier entry';
    } catch (error) {
      if (error instanceof Refusal) return `the contract refuses it: ${error.reason}`;
      throw error;
    }
    if (hashOfWrites(state.writes) !== writesHash || state.event !== event)
      return `replaying ${name} gives another result than was recorded`;
    this.scratch.database.transaction(() => this.scratch.write(seq, state.writes));
    return null;
  }
}
