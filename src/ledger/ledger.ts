import { setImmediate } from 'node:timers/promises';
import type {
  Applied,
  QueryArgs,
  QueryName,
  QueryResult,
  TransactionArgs,
  TransactionName,
} from '../../chaincode/contract/contract.js';
import type { RecordByKind, RecordKind } from '../../chaincode/contract/core/records.js';
import { Refusal } from '../../chaincode/contract/core/refusal.js';
import type { Secrets } from '../runtime/random.js';

export interface Submission<Name extends string = TransactionName> {
  /** Chosen before the first attempt, so that any later one is recognised. */
  readonly id: string;
  readonly name: Name;
  readonly argsJson: string;
  /** The id of this party's last applied submission. A Fabric peer that has not seen it yet gives no answer. */
  readonly afterId?: string;
}

export interface Changes {
  /** The committed transactions that changed records, oldest first, each with the keys of those records. */
  readonly events: readonly { readonly txId: string; readonly records: readonly string[] }[];
  /** Where to go on. Store it together with the work done on the events, and none is lost or seen twice. */
  readonly checkpoint: number;
}

/**
 * One party's connection to the ledger. A call fails with the contract's `Refusal`, which is final,
 * or with `LedgerUnreachable` or `OutcomeUnknown`, after which the same call may be made again.
 */
export interface Ledger {
  submit(submission: Submission): Promise<Applied>;
  query<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<QueryResult<Name>>;
  /** Some of what was committed from `checkpoint` on; 0 is the beginning. An unchanged checkpoint means nothing new. */
  changes(checkpoint: number): Promise<Changes>;
  close(): void;
}

/** The ledger for a contract other than the balancing one, which brings its own types. */
export interface LedgerHost {
  submit(submission: Submission<string>): Promise<Applied>;
  evaluate(name: string, args: object): Promise<unknown>;
}

export type LedgerReader = Pick<Ledger, 'query'>;

/** For a long read in a process that has deadlines: the embedded ledger answers without ever leaving the event loop. */
export function yielding(ledger: LedgerReader): LedgerReader {
  return { query: (name, args) => setImmediate().then(() => ledger.query(name, args)) };
}

/** Nothing was written. */
export class LedgerUnreachable extends Error {
  override readonly name: string = 'LedgerUnreachable';
}

/** The transaction was handed over, and may yet commit. */
export class OutcomeUnknown extends Error {
  override readonly name: string = 'OutcomeUnknown';
}

/** Whether the ledger is away, or will not serve this party. No restart of the party would mend either. */
export function isLedgersFault(error: unknown): boolean {
  return error instanceof LedgerUnreachable || error instanceof OutcomeUnknown || error instanceof Refusal;
}

/** For a job's `catch`: an absent ledger has an alarm of its own, and the next turn makes up for this one. */
export function unlessLedgersFault(error: unknown): void {
  if (!isLedgersFault(error)) throw error;
}

/** For a command that waits for the answer. A service uses the outbox. */
export function submitNow<Name extends TransactionName>(
  ledger: Ledger,
  secrets: Secrets,
  name: Name,
  args: TransactionArgs<Name>,
): Promise<Applied> {
  return ledger.submit({ id: secrets(), name, argsJson: JSON.stringify(args) });
}

export type RecordFilter = Pick<QueryArgs<'listRecords'>, 'bsp' | 'fromMs' | 'untilMs'>;

/** For the kinds that grow with the pool. */
const PAGE_SIZES: Readonly<Partial<Record<RecordKind, number>>> = { reward: 20, capacity: 20, deltaP: 200 };

/** Every record of a kind in order of time, a page at a time. */
export async function* recordsOf<Kind extends RecordKind>(
  ledger: LedgerReader,
  kind: Kind,
  { bsp, fromMs, untilMs }: RecordFilter = {},
): AsyncGenerator<RecordByKind[Kind]> {
  let bookmark: string | undefined;
  do {
    const page = await ledger.query('listRecords', { kind, bsp, fromMs, untilMs, bookmark, limit: PAGE_SIZES[kind] });
    yield* page.records as RecordByKind[Kind][];
    bookmark = page.bookmark ?? undefined;
  } while (bookmark !== undefined);
}
