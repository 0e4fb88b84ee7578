import type { UnjudgedRecord } from '../../chaincode/contract/core/records.js';
import { type LedgerReader, type RecordFilter, recordsOf } from '../ledger/ledger.js';
import { attestationOf } from './attestation.js';
import { type CapacityTotals, capacityTotalsOf } from './capacity-totals.js';
import { type IspSummary, ispsSoFar, type RunningIsp } from './isp-summary.js';

interface Place {
  readonly bsp: string;
  readonly startMs: number;
}

/** Activated, but not judged to its end. Without `soFar`, the contract still waits for the BSP's first log of it. */
export interface UnfinishedIsp extends Place {
  readonly soFar: Pick<RunningIsp, 'samples' | 'inBand' | 'evidence'> | null;
}

export interface Totals {
  readonly amountCents: number;
  readonly heldCents: number;
  readonly forfeitedCents: number;
  readonly passed: number;
  readonly failed: number;
  readonly disputed: number;
  /** Judged, and waiting for a price. */
  readonly unsettled: number;
  readonly unfinished: number;
}

/** What became of every ISP of a period that had a bid. */
export interface Account {
  /** False where a recorder logged the TSO's side. */
  readonly isTsoAttested?: false;
  readonly isps: readonly IspSummary[];
  /** Only where some was awarded. */
  readonly capacity?: CapacityTotals;
  readonly unfinished: readonly UnfinishedIsp[];
  readonly unjudged: readonly (Place & Pick<UnjudgedRecord, 'reason' | 'tsoGapWindows'>)[];
}

export async function accountOf(ledger: LedgerReader, filter: RecordFilter): Promise<Account> {
  const [isps, unfinished]: [IspSummary[], UnfinishedIsp[]] = [[], []];
  const known = new Set<string>();
  const isNew = (bsp: string, startMs: number): boolean => known.size < known.add(`${startMs}/${bsp}`).size;
  for (const isp of await ispsSoFar(ledger, filter)) {
    const { bsp, startMs, samples, inBand, evidence } = isp;
    isNew(bsp, startMs);
    if ('isRunning' in isp) unfinished.push({ bsp, startMs, soFar: { samples, inBand, evidence } });
    else isps.push(isp);
  }
  const unjudged: Account['unjudged'][number][] = [];
  for await (const { bsp, atMs: startMs, reason, tsoGapWindows } of recordsOf(ledger, 'unjudged', filter))
    if (isNew(bsp, startMs)) unjudged.push({ bsp, startMs, reason, tsoGapWindows });
  for await (const { bsp, atMs: startMs, opened } of recordsOf(ledger, 'bid', filter))
    if (opened && isNew(bsp, startMs)) unfinished.push({ bsp, startMs, soFar: null });
  unfinished.sort((a, b) => a.startMs - b.startMs);
  const capacity = await capacityTotalsOf(ledger, filter);
  return { ...(await attestationOf(ledger)), ...(capacity.isps > 0 && { capacity }), isps, unfinished, unjudged };
}

/** Only what somebody still has to look into. */
export function openPart({ isps, unjudged, ...rest }: Account): Account {
  const isOpen = ({ evidence, heldCents, amountCents, final, isResolved }: IspSummary): boolean =>
    (evidence === 'disputed' && !isResolved) || heldCents > 0 || amountCents === null || !final;
  return { ...rest, isps: isps.filter(isOpen), unjudged: unjudged.filter(({ reason }) => reason === 'tso-gap') };
}

export function totalsOf({ isps, unfinished }: Account): Totals {
  const sum = (part: (isp: IspSummary) => number | boolean | null): number =>
    isps.reduce((total, isp) => total + Number(part(isp)), 0);
  return {
    amountCents: sum((isp) => isp.amountCents),
    heldCents: sum((isp) => isp.heldCents),
    forfeitedCents: sum((isp) => isp.forfeitedCents),
    passed: sum(({ verdict }) => verdict === 'passed'),
    failed: sum(({ verdict }) => verdict === 'failed'),
    disputed: sum(({ evidence }) => evidence === 'disputed'),
    unsettled: sum(({ amountCents }) => amountCents === null),
    unfinished: unfinished.length,
  };
}
