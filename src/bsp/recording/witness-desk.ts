import { faultInRow } from '../../../chaincode/contract/2-logging/row.js';
import { openStatement, type Statement, statementSchema } from '../../../chaincode/contract/3-witnessing/statement.js';
import { sha256Hex } from '../../../chaincode/contract/core/canonical.js';
import type { Party } from '../../../chaincode/contract/core/party.js';
import { Refusal } from '../../../chaincode/contract/core/refusal.js';
import { DAY_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import type { Journal } from '../../ledger/outbox.js';
import { type Introduction, type WitnessBody, witnessBodySchema } from '../../market/witness-messages.js';
import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';
import { InputError, parseInput } from '../../runtime/errors.js';
import type { ConnectorRef } from '../edge.js';
import type { Pool } from '../pool/pool.js';
import type { Listing, SessionLog } from './session-log.js';

/** An introduction is for the session that began this near to its time. */
const SAME_PLUG_IN_MS = 15 * MINUTE_MS;
const MAX_AHEAD_MS = MINUTE_MS;
const DIGESTS_KEPT = 20_000;
/** What one transaction takes: each event touches several keys, and Fabric is slow with many. */
const BATCH = { statements: 500, chars: 4_000_000, events: 400 };

interface Waiting {
  readonly key: string;
  readonly statement: Statement;
  readonly windowStartMs: number | null;
  readonly events: number;
}

export interface WitnessDeskDeps {
  readonly bsp: string;
  readonly database: Database;
  readonly journal: Journal;
  readonly pool: Pool;
  readonly log: SessionLog;
  readonly rulebookAt: RulebookAt;
  readonly notices: () => { readonly witnesses: readonly Party[] };
}

/** After a restore they may name pseudonyms that the ledger has given to other listings. */
export function forgetIntroductions(database: Database): void {
  new Documents(database, 'introductions').clear();
}

const placeOf = ({ chargerId, connectorId }: ConnectorRef): string => `${chargerId}/${connectorId}`;

/** Checks witnesses' statements as the contract will, and carries them to the ledger unchanged. */
export class WitnessDesk {
  readonly counts = { accepted: 0, refused: 0 };
  private readonly introductions: Documents<Introduction>;
  private readonly waiting: Documents<Waiting>;
  private readonly loggedWindows: Documents<true>;
  private readonly digests = new Set<string>();
  private hasWaiting = true;

  constructor(private readonly deps: WitnessDeskDeps) {
    this.introductions = new Documents(deps.database, 'introductions');
    this.waiting = new Documents(deps.database, 'statements');
    this.loggedWindows = new Documents(deps.database, 'logged-windows');
  }

  /** On disk when it returns. A statement that comes twice is taken once. */
  receive(value: unknown, nowMs: number): void {
    try {
      this.take(parseInput(statementSchema, value, 'statement'), nowMs);
      this.counts.accepted += 1;
    } catch (error) {
      this.counts.refused += 1;
      throw error instanceof Refusal ? new InputError(error.reason) : error;
    }
  }

  /** Gives a listed session the pseudonym that a witness has introduced for it, if any. */
  identify(listing: Listing): void {
    const introduction = listing.alias === null ? this.introductions.get(placeOf(listing)) : undefined;
    if (introduction && Math.abs(introduction.pluggedMs - listing.pluggedMs) <= SAME_PLUG_IN_MS)
      this.deps.log.name(listing, introduction.pseudonym);
  }

  noteLogged(windowStartMs: number): void {
    this.loggedWindows.put(timeKey(windowStartMs), true);
    this.loggedWindows.deleteBefore(timeKey(windowStartMs - DAY_MS));
  }

  /** Hands on what waits. Power is of use only for a window with readings, which are written up to `writtenUntilMs`. */
  carry(writtenUntilMs: number): void {
    if (!this.hasWaiting) return;
    const { bsp, database, journal } = this.deps;
    const all = this.waiting.all();
    const due = all.filter(({ windowStartMs }) => (windowStartMs ?? 0) < writtenUntilMs);
    const useful = due.filter(
      ({ windowStartMs }) => windowStartMs === null || this.loggedWindows.get(timeKey(windowStartMs)),
    );
    if (due.length > 0)
      database.transaction(() => {
        for (const statements of batchesOf(useful)) journal.add('logWitnesses', { bsp, statements });
        for (const { key } of due) this.waiting.delete(key);
      });
    this.hasWaiting = due.length < all.length;
  }

  private take(statement: Statement, nowMs: number): void {
    const digest = sha256Hex(`${statement.witness}\n${statement.body}`);
    const body = openStatement(statement, witnessBodySchema, this.deps.notices().witnesses, this.deps.bsp);
    if (this.digests.has(digest)) return;
    if (body.type === 'introduction') this.introduce(body.sessions);
    else {
      if (body.type === 'power') this.requireSound(body, nowMs);
      const [windowStartMs, events] = body.type === 'power' ? [body.windowStartMs, 0] : [null, body.events.length];
      // Sessions sort first, which spares the contract a second look at the powers.
      const key = `${timeKey(windowStartMs ?? 0)}/${digest}`;
      this.waiting.put(key, { key, statement, windowStartMs, events });
      this.hasWaiting = true;
    }
    this.digests.add(digest);
    if (this.digests.size > DIGESTS_KEPT) this.digests.delete(this.digests.values().next().value ?? '');
  }

  private introduce(introductions: readonly Introduction[]): void {
    const { database, pool, log } = this.deps;
    database.transaction(() => {
      for (const introduction of introductions.filter(({ chargerId }) => pool.chargers.has(chargerId))) {
        if (introduction.pluggedMs < (this.introductions.get(placeOf(introduction))?.pluggedMs ?? 0)) continue;
        this.introductions.put(placeOf(introduction), introduction);
        const listing = log.listings.get(pool.sessionOn(introduction)?.id ?? '');
        if (listing) this.identify(listing);
      }
    });
  }

  /** So that the witness hears of it, and not only the outbox. */
  private requireSound({ windowStartMs, power }: Extract<WitnessBody, { type: 'power' }>, nowMs: number): void {
    const { windowMs } = this.deps.rulebookAt(windowStartMs);
    if (windowStartMs % windowMs !== 0) throw new InputError(`windowStartMs: must be a multiple of ${windowMs}`);
    if (windowStartMs > nowMs + MAX_AHEAD_MS) throw new InputError('windowStartMs: it lies in the future');
    for (const [pseudonym, pairs] of Object.entries(power)) {
      const fault = faultInRow([0, ...pairs], windowMs);
      if (fault !== null) throw new InputError(`the power of ${pseudonym}: ${fault}`);
    }
  }
}

function batchesOf(waiting: readonly Waiting[]): Statement[][] {
  const batches: Statement[][] = [];
  let left = { statements: 0, chars: 0, events: 0 };
  for (const { statement, events } of waiting) {
    if (left.statements < 1 || left.chars < statement.body.length || left.events < events) {
      batches.push([]);
      left = BATCH;
    }
    batches.at(-1)?.push(statement);
    left = { statements: left.statements - 1, chars: left.chars - statement.body.length, events: left.events - events };
  }
  return batches;
}
