import type { VNode } from 'preact';
import type { IspSoFar } from '../audit/isp-summary.js';
import { dayAndMinute, euros, figure, shares } from './format.js';
import { type Column, State, Table } from './widgets.js';

const moneyOf = (isp: IspSoFar): string =>
  'isRunning' in isp
    ? ''
    : isp.amountCents === null
      ? 'no price yet'
      : euros(isp.amountCents) + (isp.heldCents > 0 ? `, ${euros(isp.heldCents)} held` : '');

export const earnedCents = (isps: readonly IspSoFar[]): number =>
  isps.reduce((sum, isp) => sum + ('isRunning' in isp ? 0 : (isp.amountCents ?? 0)), 0);

export function NotAttested(): VNode {
  return (
    <p class="notice">
      Not attested by the TSO. It is not on this ledger: setpoints, bids and prices are as the BSP's own recorder logged
      them.
    </p>
  );
}

/** Each row leads to the ISP's page. With `isAudit` that is the auditor's, and the row names its BSP and evidence. */
export function IspTable({ isps, isAudit }: { isps: readonly IspSoFar[]; isAudit?: boolean }): VNode {
  const columns: Column<IspSoFar>[] = [
    [
      'ISP',
      ({ bsp, startMs }) => <a href={`#/${isAudit ? `audit/${bsp}` : 'isp'}/${startMs}`}>{dayAndMinute(startMs)}</a>,
    ],
    [
      'Verdict',
      ({ verdict, final }) => (
        <>
          <State is={verdict} />
          {!final && <span class="soft"> so far</span>}
        </>
      ),
    ],
    ['In band', ({ inBand, samples }) => `${inBand} of ${samples}`, 'figure'],
    [
      'Settled up / down',
      (isp) =>
        'isRunning' in isp ? '' : `${figure(isp.settledUpWh / 1_000, 1)} / ${figure(isp.settledDownWh / 1_000, 1)} kWh`,
      'figure',
    ],
    ['To the BSP', moneyOf, 'figure'],
  ];
  const evidence: Column<IspSoFar>[] = [
    ['BSP', ({ bsp }) => bsp],
    ['Evidence', (isp) => <State is={isp.evidence} />],
    ['Energy by witnesses', ({ sharesBp }) => shares(sharesBp)],
  ];
  return (
    <>
      {isps.some(({ isTsoAttested }) => isTsoAttested === false) && <NotAttested />}
      <Table
        rows={isps.toReversed()}
        columns={isAudit ? [...columns, ...evidence] : columns}
        empty="No ISP was activated in this time."
        height={isAudit ? 'tall' : 'short'}
      />
    </>
  );
}
