import { setTimeout } from 'node:timers/promises';
import {
  type Applied,
  appliedBy,
  type QueryArgs,
  type QueryName,
  type QueryResult,
  submissionDigest,
} from '../../../chaincode/contract/contract.js';
import { Refusal } from '../../../chaincode/contract/core/refusal.js';
import { InputError, messageOf } from '../../runtime/errors.js';
import {
  type Changes,
  type Ledger,
  type LedgerHost,
  LedgerUnreachable,
  OutcomeUnknown,
  type Submission,
} from '../ledger.js';
import { heightOf, transactionsIn } from './blocks.js';
import { ChaincodeError, FabricConnection } from './connection.js';
import type { FabricSettings } from './settings.js';

const MAX_ATTEMPTS = 12;
/** Peers that disagree are usually a block apart, and agree again a moment later. */
const DISAGREEMENT_PAUSE_MS = 50;
const BLOCKS_PER_CALL = 10;
const READ_CONFLICTS = ['MVCC_READ_CONFLICT', 'PHANTOM_READ_CONFLICT'];

/** One party on a Fabric network. It connects at first use, and anew after any fault of the network. */
export class FabricLedger implements Ledger, LedgerHost {
  private connecting: Promise<FabricConnection> | null = null;
  private isClosed = false;

  constructor(private readonly settings: FabricSettings) {}

  async submit(submission: Submission<string>): Promise<Applied> {
    const { id, name, argsJson, afterId = '' } = submission;
    try {
      return JSON.parse(await this.transact(name, [id, argsJson, afterId], (result) => !JSON.parse(result).repeated));
    } catch (error) {
      if (!(error instanceof OutcomeUnknown)) throw error;
      // A time-out is not a failure, so ask before anything is written again.
      const receipt = await this.query('getReceipt', { id }).catch(() => null);
      if (receipt?.digest === submissionDigest(name, argsJson)) return appliedBy(receipt, false);
      throw error;
    }
  }

  query<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<QueryResult<Name>> {
    return this.evaluate(name, args) as Promise<QueryResult<Name>>;
  }

  async evaluate(name: string, args: object): Promise<unknown> {
    const answer = await this.use((connection) =>
      connection.evaluate(this.settings.chaincode, name, [JSON.stringify(args)]),
    );
    return JSON.parse(answer.toString());
  }

  /** The checkpoint is a block number. Blocks are fetched one by one, so a slow reader holds no backlog. */
  async changes(checkpoint: number): Promise<Changes> {
    const events: Changes['events'][number][] = [];
    let next = checkpoint;
    for await (const block of this.blocks(checkpoint, BLOCKS_PER_CALL)) {
      next += 1;
      for (const { txId, event } of transactionsIn(block, this.settings.chaincode))
        if (event !== '') events.push({ txId, ...JSON.parse(event) });
    }
    return { events, checkpoint: next };
  }

  /** As our own peer has them, up to the height that it has now. */
  async *blocks(from = 0, most = Number.POSITIVE_INFINITY): AsyncGenerator<Buffer> {
    const ask = (name: string, ...args: string[]): Promise<Buffer> =>
      this.use((connection) => connection.evaluate('qscc', name, [this.settings.channel, ...args]));
    const height = heightOf(await ask('GetChainInfo'));
    for (let number = from; number < Math.min(height, from + most); number++)
      yield await ask('GetBlockByNumber', String(number));
  }

  /** Takes a query, which writes nothing, the whole way through endorsement, ordering and commit. */
  async probe(): Promise<void> {
    await this.transact('listRulebooks', ['{}'], () => true);
  }

  close(): void {
    this.isClosed = true;
    this.disconnect();
  }

  private transact(name: string, args: string[], needsCommit: (result: string) => boolean): Promise<string> {
    return this.use(async (connection) => {
      let fault = '';
      for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
        const endorsed = await connection.endorse(name, args);
        if (endorsed === null) {
          // If the contract refuses, our own peer says so here. Another party's peer is not believed.
          await connection.evaluate(this.settings.chaincode, name, args);
          fault = 'the peers that must endorse it do not all answer alike';
          await setTimeout(attempt * DISAGREEMENT_PAUSE_MS);
          continue;
        }
        const code = needsCommit(endorsed.result) ? await endorsed.commit() : 'VALID';
        if (code === 'VALID') return endorsed.result;
        fault = `Fabric found it invalid: ${code}`;
        if (!READ_CONFLICTS.includes(code)) break;
      }
      throw new LedgerUnreachable(`${name} was not written: ${fault}`);
    });
  }

  private async use<Result>(work: (connection: FabricConnection) => Promise<Result>): Promise<Result> {
    if (this.isClosed) throw new LedgerUnreachable('the connection is closed');
    this.connecting ??= FabricConnection.open(this.settings);
    const used = this.connecting;
    try {
      return await work(await used);
    } catch (error) {
      if (error instanceof Refusal) throw error;
      if (error instanceof ChaincodeError)
        throw Refusal.fromMessage(error.message) ?? new LedgerUnreachable(error.message);
      // The library does not recover its streams reliably, and a new connection also discovers who is back.
      if (this.connecting === used) this.disconnect();
      const isKnown = [InputError, LedgerUnreachable, OutcomeUnknown].some((kind) => error instanceof kind);
      throw isKnown ? error : new LedgerUnreachable(messageOf(error), { cause: error });
    }
  }

  private disconnect(): void {
    void this.connecting?.then(
      (connection) => connection.close(),
      () => {},
    );
    this.connecting = null;
  }
}
