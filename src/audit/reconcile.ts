import { rulebookIn } from '../../chaincode/contract/1-parties/rulebooks.js';
import type { StatementRow } from '../datasets/index.js';
import type { LedgerReader } from '../ledger/ledger.js';
import { InputError } from '../runtime/errors.js';
import { type Account, accountOf } from './account.js';
import type { CapacityTotals } from './capacity-totals.js';
import { type Difference, differencesBetween, type Stated, type Tolerances } from './compare-statement.js';
import { unjudgedText } from './describe.js';

export interface ReconcileOptions {
  /** Needed where the ledger has several. */
  readonly bsp?: string;
  /** Without them, the statement's own first and last ISP. */
  readonly fromMs?: number;
  readonly untilMs?: number;
  readonly timeMarks: 'start' | 'end';
  /** Whom a positive amount in the statement is paid to. */
  readonly amountsTo: 'bsp' | 'tso';
  readonly tolerances: Tolerances;
}

export type Sums = Omit<Stated, 'startMs'> & { readonly isps: number };

export interface Reconciliation extends Pick<Account, 'isTsoAttested'> {
  readonly ok: boolean;
  readonly bsp: string;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly tolerances: Tolerances;
  readonly ours: Sums;
  readonly theirs: Sums;
  /** Only where some was awarded. Its fees are in neither sum, and are not compared. */
  readonly capacity?: CapacityTotals;
  /** `remark` is what the ledger knows that may explain it. */
  readonly differences: readonly (Difference & { readonly remark: string })[];
}

/** Sets a TSO's statement beside the ledger's settled energy and money. */
export async function reconcile(
  ledger: LedgerReader,
  rows: readonly StatementRow[],
  options: ReconcileOptions,
): Promise<Reconciliation> {
  const bsp = await soleBsp(ledger, options.bsp);
  const stated = await onIsps(ledger, rows, options);
  const { fromMs = stated[0]?.startMs ?? 0, untilMs = stated.at(-1)?.endMs ?? 0, tolerances } = options;
  const theirs = stated.filter(({ startMs }) => startMs >= fromMs && startMs < untilMs);
  if (theirs.length === 0) throw new InputError('the statement has no row in that period');
  const account = await accountOf(ledger, { bsp, fromMs, untilMs });
  const ours = account.isps.map(({ startMs, settledUpWh: upWh, settledDownWh: downWh, amountCents }) => ({
    startMs,
    upWh,
    downWh,
    amountCents,
  }));
  const remarks = remarksByIsp(account);
  const differences = differencesBetween(ours, theirs, tolerances).map((difference) => ({
    ...difference,
    remark: remarks.get(difference.startMs) ?? 'the ledger has no activation',
  }));
  const { isTsoAttested, capacity } = account;
  const sums = { ours: sumsOf(ours), theirs: sumsOf(theirs) };
  return {
    ok: differences.length === 0,
    bsp,
    fromMs,
    untilMs,
    isTsoAttested,
    tolerances,
    ...sums,
    capacity,
    differences,
  };
}

async function soleBsp(ledger: LedgerReader, named: string | undefined): Promise<string> {
  const names = (await ledger.query('listParties', {})).filter(({ role }) => role === 'bsp').map(({ name }) => name);
  const [bsp, other] = names.filter((name) => (named ?? name) === name);
  if (bsp === undefined || other !== undefined)
    throw new InputError(`say with --bsp whose statement it is; the ledger's BSPs are: ${names.join(', ') || 'none'}`);
  return bsp;
}

async function onIsps(
  ledger: LedgerReader,
  rows: readonly StatementRow[],
  { timeMarks, amountsTo }: ReconcileOptions,
): Promise<(Stated & { endMs: number })[]> {
  const history = await ledger.query('listRulebooks', {});
  return rows.map(({ tMs, upWh, downWh, amountCents }) => {
    const ispMs = rulebookIn(history, timeMarks === 'end' ? tMs - 1 : tMs)?.ispMs;
    const time = (): string => `the statement's time ${new Date(tMs).toISOString()}`;
    if (ispMs === undefined) throw new InputError(`the ledger has no rulebook for ${time()}`);
    if (tMs % ispMs !== 0) throw new InputError(`${time()} is not the ${timeMarks} of an ISP of ${ispMs / 1_000} s`);
    const startMs = timeMarks === 'end' ? tMs - ispMs : tMs;
    const toBspCents = amountCents !== null && amountsTo === 'tso' ? 0 - amountCents : amountCents;
    return { startMs, endMs: startMs + ispMs, upWh, downWh, amountCents: toBspCents };
  });
}

function remarksByIsp({ isps, unfinished, unjudged }: Account): Map<number, string> {
  const remarks = new Map<number, string>();
  for (const isp of unjudged) remarks.set(isp.startMs, unjudgedText(isp));
  for (const { startMs } of unfinished) remarks.set(startMs, 'it is not judged to its end');
  for (const { startMs, verdict, heldCents, tsoGapWindows, evidence } of isps) {
    const parts = [
      verdict === 'failed' && 'it failed',
      evidence === 'disputed' && 'it is disputed',
      heldCents > 0 && 'money is held',
      tsoGapWindows > 0 && `${tsoGapWindows} windows of setpoints were not logged`,
    ];
    remarks.set(startMs, parts.filter(Boolean).join(', '));
  }
  return remarks;
}

function sumsOf(isps: readonly Stated[]): Sums {
  const sum = (figure: keyof Stated): number | null =>
    isps.length > 0 && isps.every((isp) => isp[figure] === null)
      ? null
      : isps.reduce((total, isp) => total + (isp[figure] ?? 0), 0);
  return { isps: isps.length, upWh: sum('upWh'), downWh: sum('downWh'), amountCents: sum('amountCents') };
}
