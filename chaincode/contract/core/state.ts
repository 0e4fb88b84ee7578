/**
 * The world state as Fabric gives it. `get` sees only what was committed before the transaction began,
 * never the transaction's own `put`; a transaction fails at commit if a key that it read has changed since.
 */
export interface State {
  get(key: string): Promise<string | undefined>;
  put(key: string, value: string): Promise<void>;
  /** Up to `limit` entries with `fromKey` ≤ key < `toKey`, in order of key. For queries only. */
  range(fromKey: string, toKey: string, limit: number): Promise<[key: string, value: string][]>;
  /** The transaction's one event. */
  emit(payload: string): void;
}

/** What the host vouches for. None of it comes from the caller's arguments. */
export interface Invocation {
  readonly state: State;
  /** The authenticated caller: an MSP id on Fabric, a public key on the embedded ledger. */
  readonly identity: string;
  /** The TSO's identity, fixed when the ledger was founded. */
  readonly tsoIdentity: string;
  readonly txId: string;
}

/** One item of a batch that was refused, while the others were applied. */
export interface RefusedItem {
  readonly index: number;
  readonly reason: string;
}

export interface Applied {
  /** The transaction that first applied the submission. */
  readonly txId: string;
  /** It had been applied before, and nothing was written now. */
  readonly repeated: boolean;
  /** The items of a batch that were not applied, if any. */
  readonly refused?: readonly RefusedItem[];
}

/** A contract, as a host runs it. */
export interface Contract {
  readonly transactionNames: readonly string[];
  readonly queryNames: readonly string[];
  runTransaction(invocation: Invocation, name: string, id: string, argsJson: string): Promise<Applied>;
  /** Gives the answer as JSON. */
  runQuery(invocation: Invocation, name: string, argsJson: string): Promise<string>;
}
