import { type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import { codeOf, InputError, messageOf } from '../../runtime/errors.js';
import { embeddedChain } from './embedded-chain.js';
import { Replay } from './replay.js';
import type { Source } from './source.js';

export interface AuditResult {
  readonly ok: boolean;
  readonly ledger: Source['kind']['ledger'];
  /** The entries or blocks that were found sound. */
  readonly entries: number;
  readonly transactions: number;
  /** The hashes of the first and the last. Only an outside source can tell that the first is the right ledger's. */
  readonly genesis: string | null;
  readonly head: string | null;
  /** A public key, or on Fabric an MSP id. */
  readonly tso: string | null;
  /** The ISPs that version 1 of the contract judged, wholly or in part. Its rules have since been found faulty. */
  readonly judgedUnderFaultyRules: readonly { readonly bsp: string; readonly startMs: number }[];
  /** The first thing found wrong. */
  readonly fault: string | null;
}

export interface VerifyOptions {
  /** A head from an earlier check, which the chain must still pass through. */
  readonly earlierHead?: string;
  readonly onProgress?: (entries: number) => void;
}

export function verifyLedger(source: Source, options: VerifyOptions = {}): Promise<AuditResult> {
  return replayed(source, options, async (result) => result);
}

/** Answers queries from the replay of a ledger, and not from what it has stored. */
export function withReplayed<Result>(
  source: Source,
  work: (ledger: LedgerReader, verified: AuditResult) => Promise<Result>,
): Promise<Result> {
  return replayed(source, {}, (verified, replay) => {
    if (verified.fault !== null) throw new InputError(`the ledger is not sound: ${verified.fault}`);
    return work(replay, verified);
  });
}

async function replayed<Result>(
  source: Source,
  { earlierHead, onProgress }: VerifyOptions,
  work: (result: AuditResult, replay: Replay) => Promise<Result>,
): Promise<Result> {
  const { kind } = source;
  const replay = new Replay();
  const found = { entries: 0, genesis: null as string | null, head: null as string | null };
  const firstFault = async (): Promise<string | null> => {
    const chain =
      kind.ledger === 'fabric'
        ? new (await import('./fabric-chain.js')).FabricChain(replay, kind.chaincode)
        : embeddedChain(replay);
    let hasPassedHead = earlierHead === undefined;
    for await (const { link, place } of source.links) {
      const taken = await chain.take(link, found.entries, found.head ?? '');
      if ('fault' in taken) return place ? `${place}: ${taken.fault}` : taken.fault;
      Object.assign(found, { entries: found.entries + 1, genesis: found.genesis ?? taken.hash, head: taken.hash });
      hasPassedHead ||= taken.hash === earlierHead;
      onProgress?.(found.entries);
    }
    const fault = source.faultInEnd?.(found.entries) ?? (source.state ? replay.faultInState(source.state()) : null);
    if (fault !== null || found.entries === 0) return fault ?? 'the ledger has no entries';
    return hasPassedHead
      ? null
      : `the earlier head ${earlierHead} is not in it: it was shortened or rewritten, or is another ledger`;
  };
  try {
    const fault = await firstFault().catch((error) => {
      if (!codeOf(error)?.startsWith('SQLITE')) throw error;
      return `the file is damaged: ${messageOf(error)}`;
    });
    const { transactions, tsoIdentity: tso } = replay;
    const judgedUnderFaultyRules: { bsp: string; startMs: number }[] = [];
    if (replay.version1Transactions > 0)
      for await (const { bsp, atMs: startMs, contractVersion = 1 } of recordsOf(replay, 'verification'))
        if (contractVersion === 1) judgedUnderFaultyRules.push({ bsp, startMs });
    const result = {
      ok: fault === null,
      ledger: kind.ledger,
      ...found,
      transactions,
      tso,
      judgedUnderFaultyRules,
      fault,
    };
    return await work(result, replay);
  } finally {
    replay.close();
    source.close();
  }
}
