import type { Round } from '../../chaincode/community/queries.js';
import type { SettledBill, Summary } from '../../chaincode/community/records.js';
import { type GridPrices, MICROCENTS_PER_CENT } from '../../chaincode/community/rules/terms.js';
import { savedMicrocents, supplierMicrocents } from '../../chaincode/community/transactions/settlement.js';
import { HOUR_MS } from '../../chaincode/rules/units.js';
import { dateAndTime, grouped, kilowattHours, kilowatts } from '../report/format.js';
import type { AccountLine } from './gateway/board.js';

export const CENTS_PER_MWH_IN_EUR_PER_KWH = 100_000;

export const priceText = (centsPerMWh: number): string =>
  `${grouped(centsPerMWh / CENTS_PER_MWH_IN_EUR_PER_KWH, 3)} EUR/kWh`;
export const inEuros = (microcents: number): number => microcents / MICROCENTS_PER_CENT / 100;
/** A round's amounts are parts of a cent. */
const money = (microcents: number): string => `${grouped(inEuros(microcents), 4)} EUR`;
const kWh = (energyWh: number): string => grouped(energyWh / 1_000, 3);

export function roundRows(rounds: readonly Summary[], roundMs: number, zone: string): string[][] {
  const power = (energyWh: number): string => kilowatts((energyWh * HOUR_MS) / roundMs);
  return [
    [
      'round',
      'cleared by',
      'orders',
      'left out',
      'traded',
      'mean price',
      'planned load',
      'metered load',
      'unread',
      'saved',
    ],
    ...rounds.map(({ startMs, mechanism, clearedBy, settled, ...round }) => [
      dateAndTime(startMs, zone),
      clearedBy === mechanism ? clearedBy : `${clearedBy}, for ${mechanism}`,
      String(round.orders),
      String(round.leftOut),
      kilowattHours(round.tradedWh),
      round.tradedWh > 0 ? priceText(round.tradeMicrocents / round.tradedWh) : '',
      power(round.clearedWh + round.overWh),
      ...(settled
        ? [power(settled.meteredWh), String(settled.unread), money(settled.savedMicrocents)]
        : ['', '', 'unsettled']),
    ]),
  ];
}

export function accountRows(accounts: readonly AccountLine[]): string[][] {
  return [
    ['account', 'kind', 'balance', 'in escrow', 'saved'],
    ...accounts.map(({ name, kind, isRemoved, isUnread, ...account }) => [
      name,
      [kind === 'other' ? '' : kind, isRemoved && 'removed', isUnread && 'no reading'].filter(Boolean).join(', '),
      money(account.balanceMicrocents),
      money(account.escrowMicrocents),
      kind === 'other' ? '' : money(account.savedMicrocents),
    ]),
  ];
}

export function orderRows({ admission, clearing }: Round, member?: string): string[][] {
  const rows = (admission?.auction.orders ?? []).flatMap((order, i) => {
    if ((member ?? order.member) !== order.member) return [];
    const { tradedWh = 0, microcents = 0, gridWh = 0, overWh = 0 } = clearing?.fills[i] ?? {};
    const wanted = [
      order.member,
      String(order.id),
      order.side,
      kWh(order.energyWh),
      kWh(order.firmWh),
      String(order.rounds),
    ];
    const price = tradedWh === 0 ? '' : priceText(microcents / tradedWh);
    return [
      [
        ...wanted,
        priceText(order.limitCentsPerMWh),
        kWh(Math.abs(tradedWh)),
        price,
        kWh(Math.abs(gridWh)),
        kWh(Math.abs(overWh)),
      ],
    ];
  });
  return [
    ['member', 'order', 'side', 'kWh', 'firm', 'rounds left', 'limit', 'traded', 'at', 'grid', 'over the limit'],
    ...rows,
  ];
}

export function billRows(bills: readonly SettledBill[]): string[][] {
  return [
    ['member', 'metered, kWh', 'traded', 'grid', 'to neighbours', 'to the supplier', 'from the DSO', 'saved'],
    ...bills.map((bill) => [
      bill.member,
      bill.meteredWh === null ? (bill.readingFault ?? '') : kWh(bill.meteredWh),
      kWh(bill.tradedWh),
      kWh(bill.gridWh),
      ...[bill.tradeMicrocents, supplierMicrocents(bill), bill.rewardMicrocents ?? 0, savedMicrocents(bill)].map(money),
    ]),
  ];
}

/** How the round came to be cleared as it was. */
export function clearingLines({ summary, admission, proposals, request }: Round): string[] {
  if (summary === undefined) return ['It is not cleared yet.'];
  const { mechanism, clearedBy, tradedWh, tradeMicrocents, overWh, importCentsPerMWh, exportCentsPerMWh } = summary;
  const why = { unopened: 'sealed orders and did not open them', deposit: 'had too small a deposit for its orders' };
  return [
    `The supplier asks ${priceText(importCentsPerMWh)}, and pays ${priceText(exportCentsPerMWh)}.`,
    clearedBy === mechanism
      ? `It was cleared by ${mechanism}.`
      : `No sound proposal came for ${mechanism}, so it was cleared by match.`,
    ...(proposals?.judged ?? []).map(
      ({ by, method, rank }, i) =>
        `  ${method}, proposed by ${by}: rank ${rank.join(', ')}${i === 0 ? '; the lowest, so it was adopted' : ''}`,
    ),
    tradedWh > 0
      ? `Neighbours traded ${kilowattHours(tradedWh)}, at a mean of ${priceText(tradeMicrocents / tradedWh)}.`
      : 'Nothing was traded.',
    ...(overWh === 0
      ? []
      : [`${kilowattHours(Math.abs(overWh))} was due beyond the transformer's limit, and was not cleared.`]),
    ...(admission?.leftOut ?? []).map(([member, exclusion]) => `${member} ${why[exclusion]}, and was left out.`),
    ...(request
      ? [
          `The DSO asked for ${kilowattHours(request.energyWh)} ${request.direction}, at ${priceText(request.rewardCentsPerMWh)}. It was taken up by ${request.answers.map(([member]) => member).join(', ') || 'no one'}.`,
        ]
      : []),
  ];
}

const READING_FAULTS = {
  missing: 'No reading came in time',
  'runs-back': 'Its reading began below the last one, and was not taken',
  implausible: 'Its reading was more than its connection can carry, and was not taken',
};

/** One member's bill, step by step. */
export function billLines(bill: SettledBill, prices: GridPrices): string[] {
  const { meteredWh, readingFault, tradedWh, gridWh, balancingWh, arrears, rewardedWh, cars = [] } = bill;
  const energy = (energyWh: number): string => kilowattHours(Math.abs(energyWh));
  const lines: (string | false | undefined | 0)[] = [
    tradedWh !== 0 &&
      `It ${tradedWh > 0 ? 'bought' : 'sold'} ${energy(tradedWh)} among neighbours, for ${money(Math.abs(bill.tradeMicrocents))}.`,
    readingFault
      ? `${READING_FAULTS[readingFault]}, so it counts as having drawn nothing. Its next reading brings the energy.`
      : `Its meter shows ${energy(meteredWh ?? 0)} ${(meteredWh ?? 0) < 0 ? 'fed in' : 'drawn'}.`,
    gridWh > 0 &&
      `That leaves ${energy(gridWh)} from the supplier at ${priceText(prices.importCentsPerMWh)}, for ${money(bill.gridMicrocents)}.`,
    gridWh < 0 &&
      `That leaves ${energy(gridWh)} for the supplier at ${priceText(prices.exportCentsPerMWh)}, for ${money(-bill.gridMicrocents)}.`,
    balancingWh && `It sells aFRR, so the supplier does not pay for ${energy(balancingWh)} of that.`,
    arrears &&
      `Earlier rounds with no reading add ${energy(arrears.importWh)} drawn and ${energy(arrears.exportWh)} fed in: ${money(arrears.microcents)}.`,
    rewardedWh && `The DSO pays ${money(bill.rewardMicrocents ?? 0)} for a change of ${energy(rewardedWh)}.`,
    `With no market it would have paid ${money(bill.aloneMicrocents)}, so it ${savedMicrocents(bill) < 0 ? 'lost' : 'saved'} ${money(Math.abs(savedMicrocents(bill)))}.`,
    ...cars.map(
      (car) =>
        `  Car ${car.id} drew ${kilowattHours(car.drawWh)}; its driver gains ${money(car.savedMicrocents + car.rewardMicrocents)}${car.driver ? `, and ${car.driver} pays ${money(car.prepaidMicrocents ?? 0)} from a deposit` : ''}.`,
    ),
  ];
  return lines.filter((line) => typeof line === 'string');
}
