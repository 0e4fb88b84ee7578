import type { IspResult } from '../../chaincode/rules/series.js';
import { euros, grouped } from './format.js';

/** A header, and a row for each ISP. */
export function ispRows<Isp extends Omit<IspResult, 'isp'>>(
  isps: readonly Isp[],
  label: (isp: Isp) => string,
): string[][] {
  const digits = isps.every((isp) => Math.max(isp.requestedUpWh, isp.requestedDownWh) < 10_000) ? 3 : 1;
  const pair = (upWh: number, downWh: number): string =>
    `${grouped(upWh / 1_000, digits)} / ${grouped(downWh / 1_000, digits)}`;
  const hasPenalty = isps.some(({ penalisedUpWh }) => penalisedUpWh !== undefined);
  return [
    [
      'ISP, kWh up / down',
      'requested',
      'delivered',
      'settled',
      ...(hasPenalty ? ['penalised'] : []),
      'in band',
      'verdict',
      'to the BSP',
    ],
    ...isps.map((isp) => [
      label(isp),
      pair(isp.requestedUpWh, isp.requestedDownWh),
      pair(isp.measuredUpWh, isp.measuredDownWh),
      pair(isp.settledUpWh, isp.settledDownWh),
      ...(hasPenalty ? [pair(isp.penalisedUpWh ?? 0, isp.penalisedDownWh ?? 0)] : []),
      `${isp.inBand}/${isp.samples}`,
      isp.verdict,
      euros(isp.amountCents),
    ]),
  ];
}
