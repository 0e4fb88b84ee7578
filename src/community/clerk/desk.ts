import { setImmediate } from 'node:timers/promises';
import type { SignedFact } from '../../../chaincode/community/facts.js';
import { viewOf } from '../../../chaincode/community/view.js';
import type { Clock } from '../../runtime/clock.js';
import type { Access } from '../member/access.js';
import type { Clerk } from './clerk.js';

interface Batch {
  readonly facts: SignedFact[];
  readonly done: Promise<(string | null)[]>;
}

/** Gathers what members hand in while one transaction is under way, and sends it together as the next. */
export class Desk {
  private next: Batch | null = null;
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly clerk: Clerk,
    private readonly clock: Clock,
  ) {}

  /** Resolves with the refusals, once the ledger has answered. With no facts it only keeps the market's time. */
  async send(facts: readonly SignedFact[]): Promise<(string | null)[]> {
    this.next ??= this.newBatch();
    const { facts: all, done } = this.next;
    const first = all.push(...facts) - facts.length;
    return (await done).slice(first, first + facts.length);
  }

  accessFor(member: string): Access {
    return async (facts) => ({
      refusals: facts.length === 0 ? [] : await this.send(facts),
      view: viewOf(this.clerk.snapshot, member),
    });
  }

  async idle(): Promise<void> {
    await this.last;
  }

  private newBatch(): Batch {
    const facts: SignedFact[] = [];
    const done = this.last.then(async () => {
      await setImmediate();
      this.next = null;
      return this.clerk.turn(this.clock.nowMs(), facts);
    });
    this.last = done.catch(() => {});
    return { facts, done };
  }
}
