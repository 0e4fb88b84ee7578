import { type DatedRulebook, rulebookIn } from '../../chaincode/contract/rulebooks.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import type { Database } from '../runtime/database.js';
import { Documents } from '../runtime/documents.js';
import { InputError, messageOf } from '../runtime/errors.js';
import type { Ledger } from './ledger.js';

export type RulebookAt = (tMs: number) => Rulebook;

const KEY = 'history';

/** A party's own copy of the rulebooks, so that it starts and serves while the ledger is down. */
export class RulebookCache {
  private readonly stored: Documents<DatedRulebook[]>;
  private history: DatedRulebook[];

  private constructor(
    database: Database,
    private readonly ledger: Ledger,
  ) {
    this.stored = new Documents(database, 'rulebooks');
    this.history = this.stored.get(KEY) ?? [];
  }

  static async open(database: Database, ledger: Ledger, nowMs: number): Promise<RulebookCache> {
    const cache = new RulebookCache(database, ledger);
    if (rulebookIn(cache.history, nowMs)) return cache;
    const fault = await cache.refresh();
    if (fault !== null) throw new InputError(`the first start needs the ledger, to read the rulebook: ${fault}`);
    if (!rulebookIn(cache.history, nowMs)) throw new InputError('the TSO has set no rulebook for the present time');
    return cache;
  }

  readonly at: RulebookAt = (tMs) => {
    const rulebook = rulebookIn(this.history, tMs) ?? this.history[0]?.rulebook;
    if (rulebook === undefined) throw new Error('the cache was opened without a rulebook');
    return rulebook;
  };

  /** Resolves with the fault, or with null when the copy is current. */
  async refresh(): Promise<string | null> {
    try {
      const history = await this.ledger.query('listRulebooks', {});
      if (history.length > this.history.length) {
        this.stored.put(KEY, history);
        this.history = history;
      }
      return null;
    } catch (error) {
      return messageOf(error);
    }
  }
}
