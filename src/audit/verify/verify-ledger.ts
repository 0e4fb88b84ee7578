import { type LedgerHost, type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import { InputError } from '../../runtime/errors.js';
import { holdLock } from '../../runtime/lock.js';
import { Teardown } from '../../runtime/service.js';
import { attestationOf } from '../attestation.js';
import { embeddedChain } from './embedded-chain.js';
import { type Chain, Replay } from './replay.js';
import { ReplayFile } from './replay-file.js';
import { DamagedLedger, type Source } from './source.js';

/** A check that is cut off loses the work on this many links at most. */
const LINKS_A_COMMIT = 200;
const NOT_IN_IT = 'is not in it: it was shortened or rewritten, or is another ledger';

export interface AuditResult {
  readonly ok: boolean;
  readonly ledger: Source['kind']['ledger'];
  /** The entries or blocks that were found sound. */
  readonly entries: number;
  /** Those of them that an earlier check had found so, and that were not read again. */
  readonly entriesBefore: number;
  readonly transactions: number;
  /** The hashes of the first and the last. Only an outside source can tell that the first is the right ledger's. */
  readonly genesis: string | null;
  readonly head: string | null;
  /** A public key, or on Fabric an MSP id. */
  readonly tso: string | null;
  /** False where a recorder logs the TSO's side, and `tso` is only the ledger's founder. */
  readonly isTsoAttested?: false;
  /** The ISPs that version 1 of the contract judged, wholly or in part. Its rules have since been found faulty. */
  readonly judgedUnderFaultyRules: readonly { readonly bsp: string; readonly startMs: number }[];
  /** The first thing found wrong. */
  readonly fault: string | null;
}

export interface VerifyOptions {
  /** A head from an earlier check, which the chain must still pass through. */
  readonly earlierHead?: string;
  /** A file that keeps what the check has worked out, so that the next goes on from there. */
  readonly statePath?: string;
  readonly onProgress?: (entries: number) => void;
}

export function verifyLedger(source: Source, options: VerifyOptions = {}): Promise<AuditResult> {
  return replayed(source, options, async (result) => result);
}

/** Answers queries from the replay of a ledger, and not from what it has stored. */
export function withReplayed<Result>(
  source: Source,
  work: (ledger: LedgerReader & Pick<LedgerHost, 'evaluate'>, verified: AuditResult) => Promise<Result>,
  options: VerifyOptions = {},
): Promise<Result> {
  return replayed(source, options, (verified, replay) => {
    if (verified.fault !== null) throw new InputError(`the ledger is not sound: ${verified.fault}`);
    return work(replay, verified);
  });
}

function replayed<Result>(
  source: Source,
  options: VerifyOptions,
  work: (result: AuditResult, replay: Replay) => Promise<Result>,
): Promise<Result> {
  const { statePath = '' } = options;
  return Teardown.around(async (teardown) => {
    teardown.add(() => source.close());
    if (statePath) teardown.add(holdLock(`${statePath}.lock`, `another check is using ${statePath}`));
    const file = new ReplayFile(statePath);
    teardown.add(() => file.database.close());
    const [replay, entriesBefore] = [new Replay(file), file.extent().entries];
    const fault = await firstFault(source, replay, options).catch((error) => {
      if (!(error instanceof DamagedLedger)) throw error;
      return `the file is damaged: ${error.message}`;
    });
    const { transactions, tsoIdentity: tso } = replay;
    const judgedUnderFaultyRules: { bsp: string; startMs: number }[] = [];
    if (replay.version1Transactions > 0)
      for await (const { bsp, atMs: startMs, contractVersion = 1 } of recordsOf(replay, 'verification'))
        if (contractVersion === 1) judgedUnderFaultyRules.push({ bsp, startMs });
    const attestation = tso === null || fault !== null ? {} : await attestationOf(replay);
    const found = { ...file.extent(), ...attestation, entriesBefore, transactions, tso, judgedUnderFaultyRules };
    return work({ ok: fault === null, ledger: source.kind.ledger, ...found, fault }, replay);
  });
}

async function firstFault(source: Source, replay: Replay, options: VerifyOptions): Promise<string | null> {
  const { kind } = source;
  const chain =
    kind.ledger === 'fabric'
      ? new (await import('./fabric-chain.js')).FabricChain(replay, kind.chaincode)
      : embeddedChain(replay);
  const inLinks = await faultInLinks(source, chain, replay, options);
  if (inLinks !== null) return inLinks;
  const { entries } = replay.scratch.extent();
  const fault = source.faultInEnd?.(entries) ?? (source.state ? replay.faultInState(source.state()) : null);
  if (fault !== null || entries === 0) return fault ?? 'the ledger has no entries';
  const { earlierHead } = options;
  return earlierHead === undefined || replay.scratch.hasLink(earlierHead)
    ? null
    : `the earlier head ${earlierHead} ${NOT_IN_IT}`;
}

/** What a faulty link has written is never committed, so the file always ends at a sound one. */
async function faultInLinks(
  source: Source,
  chain: Chain,
  replay: Replay,
  { onProgress }: VerifyOptions,
): Promise<string | null> {
  const file = replay.scratch;
  let { entries, head } = file.extent();
  /** The last link of the earlier check is read again, to see that this is the same chain. */
  let awaitedHead = head;
  let commit = file.database.begin();
  for await (const { link, place } of source.links(Math.max(0, entries - 1))) {
    if (awaitedHead !== null) {
      if (chain.hashOf(link) !== awaitedHead) break;
      awaitedHead = null;
      continue;
    }
    const taken = await chain.take(link, entries, head ?? '');
    if ('fault' in taken) return place ? `${place}: ${taken.fault}` : taken.fault;
    head = taken.hash;
    file.addLink(entries++, head);
    replay.save();
    onProgress?.(entries);
    if (entries % LINKS_A_COMMIT !== 0) continue;
    commit();
    commit = file.database.begin();
  }
  commit();
  return awaitedHead === null ? null : `the head of the earlier check, ${awaitedHead}, ${NOT_IN_IT}`;
}
