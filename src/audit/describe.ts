import type {
  BidRecord,
  ByEvidence,
  Change,
  EnergyRecord,
  LedgerRecord,
  RecordOfSession,
  Terms,
  UnjudgedRecord,
} from '../../chaincode/contract/core/records.js';
import type { PublishedPrices } from '../../chaincode/rules/money.js';
import { dateAndTime, euros, grouped, kilowattHours, kilowatts } from '../report/format.js';
import { ispRows } from '../report/isp-rows.js';
import { awardText, capacityText } from './capacity-text.js';
import type { IspSummary } from './isp-summary.js';

export function sharesText({ matched, single, disputed }: ByEvidence): string {
  const parts = Object.entries({ matched, single, disputed }).filter(([, shareBp]) => shareBp > 0);
  return parts
    .map(([level, shareBp]) => `${grouped(shareBp / 100, shareBp % 100 === 0 ? 0 : 2)} % ${level}`)
    .join(', ');
}

/** A header, and a row for each ISP. */
export function judgedIspRows(isps: readonly IspSummary[], zone?: string): string[][] {
  const evidence = [
    'witnesses',
    ...isps.map(({ sharesBp, final }) => sharesText(sharesBp) + (final ? '' : ', awaited')),
  ];
  return ispRows(isps, ({ startMs, bsp }) => `${dateAndTime(startMs, zone)} ${bsp}`).map((row, i) => [
    ...row,
    evidence[i] ?? '',
  ]);
}

/** What a record says, in one line. */
export function describe(record: LedgerRecord, zone?: string): string {
  if ('pseudonym' in record) return describeSession(record);
  switch (record.kind) {
    case 'bid':
      return describeBid(record);
    case 'restriction': {
      const { id, area, direction, capW, untilMs, liftedMs, dso, reason } = record;
      const end =
        liftedMs === null ? `until ${dateAndTime(untilMs, zone)}` : `lifted at ${dateAndTime(liftedMs, zone)}`;
      return `${id} by ${dso}: area ${area}, ${direction === 'both' ? 'both ways' : `${direction}ward`}, cap ${kilowatts(capW)}, ${end}${reason && `: ${reason}`}`;
    }
    case 'unavailable':
      return `${record.assets.length} vehicles, by restriction ${record.restriction}`;
    case 'setpoint':
    case 'setpointEnd': {
      const { tsoW, bspW, evidence } = record;
      if (evidence === 'disputed')
        return `the TSO logged ${kilowatts(tsoW ?? null)}, the BSP ${kilowatts(bspW ?? null)}`;
      return kilowatts(tsoW ?? bspW ?? null);
    }
    case 'deltaP': {
      const { assets, poolW, witnessed, isRetracted } = record;
      if (isRetracted) return 'taken back, as it was dated far ahead';
      return `${assets} vehicles, pool ${kilowatts(poolW.at(-1) ?? null)}; witnesses confirm ${witnessed.matched}, contradict ${witnessed.disputed}`;
    }
    case 'poolDeltaP': {
      const { samples } = record;
      return `ΔP ${kilowatts(samples.at(-1)?.deltaW ?? null)}; ${samples.filter(({ state }) => state === 'in').length}/${samples.length} in band`;
    }
    case 'verification':
      return `${record.verdict}${record.final ? '' : ' so far'}: ${record.inBand}/${record.samples} in band; ${sharesText(record.sharesBp)}`;
    case 'energy':
      return `settled ${kilowattHours(record.settledUpWh)} up, ${kilowattHours(record.settledDownWh)} down${penalisedText(record)}`;
    case 'settlement':
      return (
        paymentText(record) +
        (record.superseded ? `; it was ${record.superseded.map(paymentText).join(', then ')}` : '')
      );
    case 'unjudged':
      return unjudgedText(record);
    case 'amendment':
      return `${changeText(record.change)}: ${record.reason}`;
    case 'award':
      return awardText(record);
    case 'capacity':
      return capacityText(record);
    case 'reward':
      return `${euros(0 - record.operatorCents)} to ${record.shares.length} drivers`;
  }
}

function penalisedText({ penalisedUpWh: upWh = 0, penalisedDownWh: downWh = 0 }: EnergyRecord): string {
  return upWh + downWh > 0 ? `; penalised ${kilowattHours(upWh)} up, ${kilowattHours(downWh)} down` : '';
}

export function pricesText({
  upCentsPerMWh: up,
  downCentsPerMWh: down,
  penaltyCentsPerMWh: penalty,
}: PublishedPrices): string {
  const prices = [
    up !== null && `${euros(up)}/MWh up`,
    down !== null && `${euros(down)}/MWh down`,
    penalty !== undefined && `${euros(penalty)}/MWh of penalty`,
  ];
  return prices.filter(Boolean).join(' and ') || 'no price';
}

export function paymentText(terms: Terms): string {
  const { amountCents, heldCents, forfeitedCents, penaltyCents } = terms;
  const rest = [
    penaltyCents && `after a penalty of ${euros(penaltyCents)}`,
    heldCents && `${euros(heldCents)} held`,
    forfeitedCents && `${euros(forfeitedCents)} forfeited`,
  ];
  return [`${euros(amountCents)} to the BSP at ${pricesText(terms)}`, ...rest].filter(Boolean).join(', ');
}

export function unjudgedText({ reason, tsoGapWindows }: Pick<UnjudgedRecord, 'reason' | 'tsoGapWindows'>): string {
  if (reason === 'tso-gap') return `the TSO logged no activation, and left out ${tsoGapWindows} of its windows`;
  return reason === 'withdrawn' ? 'its bids were withdrawn' : 'the TSO did not activate it';
}

function changeText(change: Change): string {
  switch (change.type) {
    case 'prices':
      return `prices corrected from ${pricesText(change.before)} to ${pricesText(change.after)}`;
    case 'resolution':
      return `${change.releasedBp / 100} % of the money in question is paid`;
    case 'rulebook-retracted':
      return `the rulebook ${change.name} is retracted`;
    case 'windows-retracted':
      return `${change.windows} of the TSO's windows are retracted`;
    case 'party': {
      const { before, after } = change;
      const changes = [
        after.identity !== before.identity && `has the identity ${after.identity}`,
        String(after.areas) !== String(before.areas) && `has the areas ${after.areas?.join(', ') || 'none'}`,
        !after.isRevoked !== !before.isRevoked && (after.isRevoked ? 'is revoked' : 'is admitted again'),
      ];
      return `${after.name} ${changes.filter(Boolean).join(' and ') || 'is unchanged'}`;
    }
  }
}

function describeSession(record: RecordOfSession): string {
  const parts = [record.pseudonym];
  if (record.kind === 'available')
    parts.push(
      `asset ${record.asset}`,
      record.area ? `area ${record.area}` : '',
      record.restriction ? `under restriction ${record.restriction}` : '',
    );
  if (record.kind === 'unavailable') parts.push(record.reason);
  if (record.kind === 'handshake' && record.soldTwice)
    parts.push(`SOLD TWICE: ${record.soldTwice.bsp} has it as ${record.soldTwice.pseudonym}`);
  if (record.kind === 'bill')
    parts.push(
      record.isBilledElsewhere
        ? `${kilowattHours(record.energyWh)} for ${euros(0)}: the charger's back office bills it`
        : `${kilowattHours(record.energyWh)} for ${euros(record.supplierCents)}, fee ${euros(record.operatorCents)}`,
    );
  if (record.kind === 'bill' && record.dischargedWh) {
    const { dischargedWh, creditCents = 0, refillCents = 0, wearCents = 0 } = record;
    parts.push(
      `${kilowattHours(dischargedWh)} discharged, for ${euros(creditCents)} credit, ${euros(refillCents)} for losses and ${euros(wearCents)} for wear`,
    );
  }
  if (record.witness)
    parts.push(`${record.witness.name} differs by ${grouped(Math.abs(record.witness.differenceMs) / 1_000, 1)} s`);
  return parts.filter(Boolean).join(', ');
}

function describeBid({ bidId, revisions, opened }: BidRecord): string {
  const last = revisions.at(-1);
  const sealed = (last?.tso ?? last?.bsp)?.commitment ? 'sealed' : 'withdrawn';
  const terms = opened
    ? `opened: ${kilowatts(opened.sizeW)} ${opened.direction} at ${opened.rateBpPerMin / 100} %/min${opened.priceCentsPerMWh === undefined ? '' : `, for ${euros(opened.priceCentsPerMWh)}/MWh`}`
    : sealed;
  return `${bidId}, revision ${last?.revision}, ${terms}`;
}
