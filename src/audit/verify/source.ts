import { z } from 'zod';
import { LedgerFile } from '../../ledger/embedded/ledger-file.js';
import type { Stored } from '../../ledger/embedded/state-file.js';
import type { FabricLedger } from '../../ledger/fabric/fabric-ledger.js';
import { StorageError } from '../../runtime/sqlite.js';

export const ledgerKindSchema = z.discriminatedUnion('ledger', [
  z.object({ ledger: z.literal('embedded') }),
  z.object({ ledger: z.literal('fabric'), chaincode: z.string() }),
]);

export interface Link {
  readonly link: unknown;
  /** Where it was found, if its number does not say. */
  readonly place?: string;
}

/** The ledger's own file cannot be read. A failure of the checker's disk is not this, and says nothing of the ledger. */
export class DamagedLedger extends Error {}

/** A ledger's links, entries or blocks, as they are stored. */
export interface Source {
  readonly kind: z.output<typeof ledgerKindSchema>;
  /** To be called once. `from` counts from 0. */
  links(from: number): AsyncIterable<Link> | Iterable<Link>;
  /** The state that the ledger answers queries from. */
  state?(): Iterable<Stored>;
  /** What is wrong with the source ending here, or null. */
  faultInEnd?(entries: number): string | null;
  close(): void;
}

/** Parties may go on writing meanwhile. */
export function embeddedSource(path: string): Source {
  const file = new LedgerFile(path, 'existing');
  file.database.freeze();
  function* links(from: number): Generator<Link> {
    for (const link of undamaged(file.entries(from))) yield { link };
  }
  return {
    kind: { ledger: 'embedded' },
    links,
    state: () => undamaged(file.state()),
    close: () => file.database.close(),
  };
}

function* undamaged<Row>(rows: Iterable<Row>): Generator<Row> {
  try {
    yield* rows;
  } catch (error) {
    throw error instanceof StorageError ? new DamagedLedger(error.message) : error;
  }
}

export function fabricSource(ledger: FabricLedger, chaincode: string): Source {
  async function* links(from: number): AsyncGenerator<Link> {
    for await (const block of ledger.blocks(from)) yield { link: { block: block.toString('base64') } };
  }
  return { kind: { ledger: 'fabric', chaincode }, links, close: () => ledger.close() };
}
