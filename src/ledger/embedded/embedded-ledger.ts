import type { Applied, QueryArgs, QueryName, QueryResult } from '../../../chaincode/contract/contract.js';
import { Refusal } from '../../../chaincode/contract/core/refusal.js';
import type { Invocation } from '../../../chaincode/contract/core/state.js';
import { runQuery, runTransaction } from '../../../chaincode/contracts.js';
import { InputError, messageOf } from '../../runtime/errors.js';
import type { Signer } from '../../runtime/signing.js';
import { StorageError } from '../../runtime/sqlite.js';
import { type Changes, type Ledger, type LedgerHost, LedgerUnreachable, type Submission } from '../ledger.js';
import { FOUNDING, hashOfWrites, sealEntry, txIdOf } from './entry.js';
import { LedgerFile } from './ledger-file.js';
import { Simulation } from './simulation.js';

const MAX_CONFLICTS = 20;

/** `ledgerId` makes this chain differ from any other that the same TSO founds. */
export function foundEmbeddedLedger(path: string, tso: Signer, ledgerId: string): void {
  const file = new LedgerFile(path, 'create');
  try {
    if (file.head()) throw new InputError(`${path}: a ledger exists here already`);
    const writesHash = hashOfWrites(new Map());
    file.append(
      sealEntry(tso, { seq: 0, previousHash: '', id: ledgerId, name: FOUNDING, argsJson: '{}', writesHash, event: '' }),
    );
  } finally {
    file.database.close();
  }
}

/** The contract over one SQLite file, which each party on the machine opens with its own key. */
export class EmbeddedLedger implements Ledger, LedgerHost {
  private readonly file: LedgerFile;
  private readonly tsoIdentity: string;

  constructor(
    path: string,
    private readonly signer: Signer,
  ) {
    this.file = new LedgerFile(path, 'existing');
    const founder = this.file.founder();
    if (founder === undefined) throw new InputError(`${path}: the ledger has no founding entry`);
    this.tsoIdentity = founder;
  }

  async submit(submission: Submission<string>): Promise<Applied> {
    const { id, name, argsJson } = submission;
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const simulation = new Simulation(this.file);
      try {
        const applied = await runTransaction(this.invocation(simulation, id), name, id, argsJson);
        if (applied.repeated ? simulation.isCurrent() : this.commit(simulation, submission)) return applied;
      } catch (error) {
        // A refusal that rests on a state that has changed meanwhile is not the contract's last word.
        if (!(error instanceof Refusal) || simulation.isCurrent()) throw storageFault(error);
      }
    }
    throw new LedgerUnreachable(`${name} met ${MAX_CONFLICTS} read conflicts in a row`);
  }

  query<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<QueryResult<Name>> {
    return this.evaluate(name, args) as Promise<QueryResult<Name>>;
  }

  async evaluate(name: string, args: object): Promise<unknown> {
    try {
      return JSON.parse(await runQuery(this.invocation(new Simulation(this.file), ''), name, JSON.stringify(args)));
    } catch (error) {
      throw storageFault(error);
    }
  }

  async changes(checkpoint: number): Promise<Changes> {
    const entries = this.file.eventsFrom(checkpoint);
    return {
      events: entries
        .filter(({ event }) => event !== '')
        .map(({ signer, id, event }) => ({ txId: txIdOf(signer, id), ...JSON.parse(event) })),
      checkpoint: checkpoint + entries.length,
    };
  }

  close(): void {
    this.file.database.close();
  }

  private invocation(state: Simulation, id: string): Invocation {
    const identity = this.signer.publicKey;
    return { state, identity, tsoIdentity: this.tsoIdentity, txId: txIdOf(identity, id) };
  }

  private commit(simulation: Simulation, { id, name, argsJson }: Submission<string>): boolean {
    const writesHash = hashOfWrites(simulation.writes);
    return this.file.database.transaction(() => {
      const head = this.file.head();
      if (head === undefined || !simulation.isCurrent()) return false;
      const seq = head.seq + 1;
      this.file.append(
        sealEntry(this.signer, {
          seq,
          previousHash: head.hash,
          id,
          name,
          argsJson,
          writesHash,
          event: simulation.event,
        }),
      );
      this.file.write(seq, simulation.writes);
      return true;
    });
  }
}

function storageFault(error: unknown): unknown {
  return error instanceof StorageError ? new LedgerUnreachable(messageOf(error), { cause: error }) : error;
}
