import type { AwardRecord, CapacityRecord } from '../../chaincode/contract/core/records.js';
import { DIRECTIONS } from '../../chaincode/rules/bid.js';
import type { AwardTerms } from '../../chaincode/rules/capacity.js';
import { HOUR_MS } from '../../chaincode/rules/units.js';
import { euros, kilowatts } from '../report/format.js';
import type { CapacityTotals } from './capacity-totals.js';

export function awardText({ atMs, byTso, byBsp, evidence }: AwardRecord): string {
  const termsText = ({ sizeW, direction, endMs, priceCentsPerMWh }: AwardTerms): string =>
    `${kilowatts(sizeW)} ${direction} for ${(endMs - atMs) / HOUR_MS} h at ${euros(priceCentsPerMWh)}/MW/h`;
  const own = byBsp && evidence !== 'matched' ? [`the BSP says ${termsText(byBsp)}`] : [];
  return [byTso ? termsText(byTso) : 'the TSO has not logged it', ...own].join('; ');
}

export function capacityText(record: CapacityRecord): string {
  const { amountCents, forfeitedCents, operatorCents, up, down } = record;
  const covers = DIRECTIONS.filter((direction) => record[direction].awardedW > 0).map(
    (direction) => `${kilowatts(record[direction].coveredW)} of ${kilowatts(record[direction].awardedW)} ${direction}`,
  );
  const shortfallCents = up.shortfallCents + down.shortfallCents;
  return [
    `${euros(amountCents)} to the BSP for covering ${covers.join(' and ')}`,
    shortfallCents > 0 && `${euros(shortfallCents)} cut`,
    forfeitedCents > 0 && `${euros(forfeitedCents)} forfeited`,
    operatorCents < 0 && `${euros(0 - operatorCents)} to drivers`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function capacityTotalsText(totals: CapacityTotals): string {
  const { isps, shortIsps, amountCents, shortfallCents, forfeitedCents } = totals;
  return `For capacity besides: ${euros(amountCents)} to the BSP, ${euros(shortfallCents)} cut, ${euros(forfeitedCents)} forfeited; ${isps - shortIsps} of ${isps} ISPs covered.`;
}
