import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { TSO_NAME } from '../../../chaincode/contract/1-parties/register.js';
import type { QueryArgs, QueryName, QueryResult } from '../../../chaincode/contract/contract.js';
import type { LedgerReader } from '../../ledger/ledger.js';
import type { Journal } from '../../ledger/outbox.js';
import type { Call, Request } from './contract-thread.js';

const MAX_UNANSWERED = 8;

/** The real contract, without signatures or a chain. It has its own thread, since it is a fifth of the work. */
export class MemoryLedger implements LedgerReader {
  private readonly thread = new Worker(new URL('./contract-thread.js', import.meta.url));
  private readonly answers = on(this.thread, 'message');
  private readonly waiting: Call[] = [];
  private unanswered = 0;

  journalOf(party: string): Journal {
    return {
      add: (name, args) => void this.waiting.push({ party, name, argsJson: JSON.stringify(args) }),
      status: () => ({ pending: this.waiting.length, refused: 0, fault: null }),
    };
  }

  async handOver(): Promise<void> {
    await this.ask({ transactions: this.waiting.splice(0) }, MAX_UNANSWERED);
  }

  async query<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<QueryResult<Name>> {
    return JSON.parse(await this.ask({ query: { party: TSO_NAME, name, argsJson: JSON.stringify(args) } }, 0));
  }

  async close(): Promise<void> {
    await this.thread.terminate();
  }

  /** Waits until no more than `mayBeUnanswered` requests are, and gives the last answer. */
  private async ask(request: Request, mayBeUnanswered: number): Promise<string> {
    this.thread.postMessage(request);
    let answer = '';
    for (this.unanswered += 1; this.unanswered > mayBeUnanswered; this.unanswered--) {
      [answer] = (await this.answers.next()).value;
    }
    return answer;
  }
}
