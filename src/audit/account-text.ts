import { dateAndTime, euros, grouped } from '../report/format.js';
import { type Account, totalsOf } from './account.js';
import { isUnattested, NOT_ATTESTED } from './attestation.js';
import { capacityTotalsText } from './capacity-text.js';
import { judgedIspRows, unjudgedText } from './describe.js';
import type { IspSummary } from './isp-summary.js';

const priceCell = (centsPerMWh: number | null): string => (centsPerMWh === null ? '-' : grouped(centsPerMWh / 100, 2));

function remarksOn(isp: IspSummary): string {
  const { heldCents, forfeitedCents, tsoGapWindows, isResolved, isAmended, contractVersion } = isp;
  return [
    isUnattested(isp) && 'not attested',
    heldCents > 0 && `${euros(heldCents)} held`,
    forfeitedCents > 0 && `${euros(forfeitedCents)} forfeited`,
    tsoGapWindows > 0 && `the ${isUnattested(isp) ? 'recorder' : 'TSO'} left out ${tsoGapWindows} windows`,
    isResolved ? 'resolved' : isAmended && 'changed after its close',
    contractVersion === 1 && 'judged under faulty rules',
  ]
    .filter(Boolean)
    .join(', ');
}

/** A header, and a row for each judged ISP. */
export function accountRows({ isps }: Account, zone: string): string[][] {
  const more = [
    ['evidence', 'EUR/MWh up / down', 'remarks'],
    ...isps.map((isp) => [
      isp.evidence,
      `${priceCell(isp.upCentsPerMWh)} / ${priceCell(isp.downCentsPerMWh)}`,
      remarksOn(isp),
    ]),
  ];
  return judgedIspRows(isps, zone).map((row, i) => [...row, ...(more[i] ?? [])]);
}

/** The ISPs that have no row, and the totals. */
export function accountLines(account: Account, zone: string): string[] {
  const at = ({ startMs, bsp }: { startMs: number; bsp: string }): string => `${dateAndTime(startMs, zone)} ${bsp}`;
  const gaps = account.unjudged.filter(({ reason }) => reason === 'tso-gap');
  const idle = account.unjudged.length - gaps.length;
  const { amountCents, heldCents, forfeitedCents, passed, failed, disputed, unsettled, unfinished } = totalsOf(account);
  return [
    ...account.unfinished.map(
      (isp) =>
        `${at(isp)} is unfinished: ${isp.soFar ? `${isp.soFar.inBand}/${isp.soFar.samples} in band so far` : "it waits for the BSP's log"}.`,
    ),
    ...gaps.map((isp) => `${at(isp)} has no verdict: ${unjudgedText(isp)}.`),
    ...(idle > 0 ? [`${idle} more had a bid that was withdrawn or not activated.`] : []),
    `Total: ${euros(amountCents)} to the BSP, ${euros(heldCents)} held, ${euros(forfeitedCents)} forfeited.`,
    ...(account.capacity ? [capacityTotalsText(account.capacity)] : []),
    `ISPs: ${passed} passed, ${failed} failed, ${unfinished} unfinished; ${disputed} disputed, ${unsettled} without a price.`,
    ...(isUnattested(account) ? [NOT_ATTESTED] : []),
  ];
}
