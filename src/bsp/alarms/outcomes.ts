import { gateClosesMs } from '../../../chaincode/rules/rulebook.js';
import { MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Account } from '../../audit/account.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import { dateAndTime, euros, kilowatts } from '../../report/format.js';
import type { Cause } from './alarm.js';

/** The logs and the witnesses' statements of an ISP have this long after its end to arrive. */
const GRACE_MS = 10 * MINUTE_MS;
/** Bids have collapsed below this share of their median over so many ISPs, and have recovered at the other share. */
const [COLLAPSED_SHARE, USUAL_ISPS, RECOVERED_SHARE] = [1 / 4, 4, 1 / 2];

export interface Calendar {
  readonly rulebookAt: RulebookAt;
  readonly nowMs: number;
  readonly zone: string;
}

export function ispCauses({ isps, unfinished }: Account, { rulebookAt, nowMs, zone }: Calendar): Cause[] {
  const causes: Cause[] = [];
  const isOverdue = (startMs: number): boolean => nowMs > startMs + rulebookAt(startMs).ispMs + GRACE_MS;
  const add = (id: string, severity: Cause['severity'], ispStartMs: number, what: string, todo: string): void => {
    causes.push({ id, severity, ispStartMs, what: `The ISP of ${dateAndTime(ispStartMs, zone)} ${what}.`, todo });
  };
  for (const { startMs, verdict, final, inBand, samples, evidence, isResolved, heldCents } of isps) {
    const explain = `"afrr audit explain ${new Date(startMs).toISOString().slice(0, 16)}Z"`;
    if (verdict === 'failed' && (final || isOverdue(startMs)))
      add(
        'isp-failed',
        'critical',
        startMs,
        `failed, with ${inBand} of ${samples} samples in band`,
        `${explain} says why.`,
      );
    if (evidence === 'disputed' && !isResolved)
      add(
        'isp-disputed',
        'warning',
        startMs,
        heldCents > 0 ? `is disputed, and ${euros(heldCents)} is held` : 'is disputed',
        `${explain} shows whose log differs. The TSO rules on held money.`,
      );
  }
  for (const { startMs, soFar } of unfinished.filter(({ startMs }) => isOverdue(startMs)))
    add(
      'isp-unfinished',
      'warning',
      startMs,
      `has no verdict: the contract has judged ${soFar?.samples ?? 'none'} of its samples`,
      "It waits for the gateway's log or the TSO's. Look at the backlog, and ask the TSO.",
    );
  return causes;
}

/** Over the ISPs from `fromMs` whose gate has closed. `sizeWAt` gives an ISP's larger bid. */
export function collapseOfBids(sizeWAt: (ispStartMs: number) => number, fromMs: number, calendar: Calendar): Cause[] {
  const { rulebookAt, nowMs, zone } = calendar;
  const sizesW: number[] = [];
  let collapse: { ispStartMs: number; usualW: number } | null = null;
  let startMs = periodStartMs(fromMs, rulebookAt(fromMs).ispMs);
  for (; gateClosesMs(rulebookAt(startMs), startMs) <= nowMs; startMs += rulebookAt(startMs).ispMs) {
    const sizeW = sizeWAt(startMs);
    const usualW = sizesW.slice(-USUAL_ISPS).sort((a, b) => a - b)[USUAL_ISPS / 2] ?? 0;
    if (collapse === null && sizeW < COLLAPSED_SHARE * usualW) collapse = { ispStartMs: startMs, usualW };
    else if (collapse !== null && sizeW >= RECOVERED_SHARE * collapse.usualW) collapse = null;
    sizesW.push(sizeW);
  }
  if (collapse === null) return [];
  const { ispStartMs, usualW } = collapse;
  return [
    {
      id: 'bids-collapsed',
      severity: 'warning',
      ispStartMs,
      what: `Bids have fallen from ${kilowatts(usualW)} to ${kilowatts(sizesW.at(-1) ?? 0)} since the ISP of ${dateAndTime(ispStartMs, zone)}.`,
      todo: '"afrr bids" gives the grounds for each size. Look for chargers that are offline or unfit.',
    },
  ];
}
