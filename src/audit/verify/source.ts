import { z } from 'zod';
import { LedgerFile, type Stored } from '../../ledger/embedded/ledger-file.js';
import type { FabricLedger } from '../../ledger/fabric/fabric-ledger.js';

export const ledgerKindSchema = z.discriminatedUnion('ledger', [
  z.object({ ledger: z.literal('embedded') }),
  z.object({ ledger: z.literal('fabric'), chaincode: z.string() }),
]);

/** A ledger's links, entries or blocks, as they are stored. */
export interface Source {
  readonly kind: z.output<typeof ledgerKindSchema>;
  /** `place` says where a link was found, if its number does not. */
  readonly links: AsyncIterable<{ link: unknown; place?: string }> | Iterable<{ link: unknown; place?: string }>;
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
  function* links(): Generator<{ link: unknown }> {
    for (const link of file.entries()) yield { link };
  }
  return {
    kind: { ledger: 'embedded' },
    links: links(),
    state: () => file.state(),
    close: () => file.database.close(),
  };
}

export function fabricSource(ledger: FabricLedger, chaincode: string): Source {
  async function* links(): AsyncGenerator<{ link: unknown }> {
    for await (const block of ledger.blocks()) yield { link: { block: block.toString('base64') } };
  }
  return { kind: { ledger: 'fabric', chaincode }, links: links(), close: () => ledger.close() };
}
