import type { Applied, QueryArgs, QueryName, QueryResult, TransactionName } from '../../chaincode/contract/contract.js';
import type { RecordByKind, RecordKind } from '../../chaincode/contract/records.js';

export interface Submission {
  /** Chosen before the first attempt, so that any later one is recognised. */
  readonly id: string;
  readonly name: TransactionName;
  readonly argsJson: string;
}

/**
 * One party's connection to the ledger. A call fails with the contract's `Refusal`, which is final,
 * or with `LedgerUnreachable`, after which the same call may be made again.
 */
export interface Ledger {
  submit(submission: Submission): Promise<Applied>;
  query<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<QueryResult<Name>>;
  close(): void;
}

/** Nothing was written. */
export class LedgerUnreachable extends Error {
  override readonly name: string = 'LedgerUnreachable';
}

export type RecordFilter = Pick<QueryArgs<'listRecords'>, 'bsp' | 'fromMs' | 'untilMs'>;

/** Every record of a kind in order of time, a page at a time. */
export async function* recordsOf<Kind extends RecordKind>(
  ledger: Ledger,
  kind: Kind,
  filter: RecordFilter = {},
): AsyncGenerator<RecordByKind[Kind]> {
  let bookmark: string | undefined;
  do {
    const page = await ledger.query('listRecords', { kind, ...filter, bookmark });
    yield* page.records as RecordByKind[Kind][];
    bookmark = page.bookmark ?? undefined;
  } while (bookmark !== undefined);
}
