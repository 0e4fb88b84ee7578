import { rulebookIn } from '../../chaincode/contract/1-parties/rulebooks.js';
import type { Notices } from '../../chaincode/contract/6-querying/notices.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import type { Database } from '../runtime/database.js';
import { Documents } from '../runtime/documents.js';
import { InputError, messageOf } from '../runtime/errors.js';
import { isLedgersFault, type LedgerReader } from './ledger.js';

export type RulebookAt = (tMs: number) => Rulebook;

const KEY = 'latest';

/** A party's own copy of the rulebooks, witnesses and restrictions, so that it starts and serves while the ledger is down. */
export class NoticeBoard {
  /** A new object whenever anything has changed. */
  notices: Notices;
  /** Why the last look at the ledger failed, or null. */
  fault: string | null = null;
  private readonly stored: Documents<Notices>;
  private ownFault: unknown = null;
  private refreshing: Promise<void> | null = null;

  private constructor(
    private readonly database: Database,
    private readonly ledger: LedgerReader,
  ) {
    this.stored = new Documents(database, 'notices');
    this.notices = this.stored.get(KEY) ?? { rulebooks: [], witnesses: [], restrictions: [] };
  }

  static async open(database: Database, ledger: LedgerReader, nowMs: number): Promise<NoticeBoard> {
    const board = new NoticeBoard(database, ledger);
    if (rulebookIn(board.notices.rulebooks, nowMs)) return board;
    await board.refresh();
    if (board.fault !== null)
      throw new InputError(`the first start needs the ledger, to read the rulebook: ${board.fault}`);
    if (!rulebookIn(board.notices.rulebooks, nowMs))
      throw new InputError('the TSO has set no rulebook for the present time');
    return board;
  }

  readonly rulebookAt: RulebookAt = (tMs) => {
    const { rulebooks } = this.notices;
    const rulebook = rulebookIn(rulebooks, tMs) ?? rulebooks[0]?.rulebook;
    if (rulebook === undefined) throw new Error('the board was opened without a rulebook');
    return rulebook;
  };

  /** Joins a look that is under way, so that a slow ledger is not asked again and again. */
  refresh(): Promise<void> {
    this.refreshing ??= this.look().finally(() => {
      this.refreshing = null;
    });
    return this.refreshing;
  }

  /** A job's turn, which an absent ledger does not fail. */
  async tend(): Promise<void> {
    await this.refresh();
    if (this.ownFault !== null) throw this.ownFault;
  }

  private async look(): Promise<void> {
    try {
      const notices = await this.ledger.query('getNotices', {});
      this.fault = null;
      this.ownFault = null;
      // A peer that is catching up may know less than we do.
      const { rulebookRevision: known = 0, rulebooks } = this.notices;
      const revision = notices.rulebookRevision ?? 0;
      const isBehind = revision < known || (revision === known && notices.rulebooks.length < rulebooks.length);
      if (isBehind || JSON.stringify(notices) === JSON.stringify(this.notices)) return;
      this.notices = notices;
      this.database.eventually(() => this.stored.put(KEY, notices));
    } catch (error) {
      this.fault = messageOf(error);
      this.ownFault = isLedgersFault(error) ? null : error;
    }
  }
}
