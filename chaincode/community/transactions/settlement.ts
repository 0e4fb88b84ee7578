import { sumOf } from '../../rules/units.js';
import { type Books, groupedByMember } from '../books.js';
import { type Admission, type Clearing, keys, type SettledBill, type Summary } from '../records.js';
import { type Bill, billOf, meterAfter } from '../rules/bill.js';
import { type CarShare, carSharesOf, type Sharing } from '../rules/car-shares.js';
import { type Account, DSO, SUPPLIER } from '../rules/register.js';
import { requestMicrocents, rewardedWh } from '../rules/request.js';
import type { GridPrices } from '../rules/terms.js';
import { nextMarginWh } from '../rules/transformer.js';

export const supplierMicrocents = (bill: Bill): number => bill.gridMicrocents + (bill.arrears?.microcents ?? 0);

export const savedMicrocents = (bill: SettledBill): number =>
  bill.aloneMicrocents - bill.tradeMicrocents - bill.gridMicrocents + (bill.rewardMicrocents ?? 0);

/** Pays a round out of escrow. No caller names an amount, and every amount leaves one account for another. */
export async function settle(books: Books, startMs: number, prices: GridPrices): Promise<void> {
  const { name, timetable } = books.market;
  const { roundMs } = timetable;
  const accounts = await books.accounts();
  const accountOf = (owner: string): Account => accounts.get(owner) as Account;
  const { auction, escrowMicrocents } = (await books.part(startMs, 'admission')) as Admission;
  const fills = groupedByMember(((await books.part(startMs, 'clearing')) as Clearing).fills);
  const [readings, request] = [await books.list(startMs, 'readings'), await books.part(startMs, 'request')];
  const answers = new Map(request?.answers);

  const lines = books.register.members
    .filter((member) => !member.isRemoved || fills.has(member.name) || readings.has(member.name))
    .map((member) => {
      const [account, reading] = [accountOf(member.name), readings.get(member.name)];
      const own = fills.get(member.name) ?? [];
      const billing = { member, meter: account.meter, reading, fills: own, prices, startMs, endMs: startMs + roundMs };
      return { account, billing, bill: billOf(billing), changes: answers.get(member.name) ?? [] };
    });
  const changesWh = request
    ? rewardedWh(
        request,
        lines.map(({ account, billing, bill, changes }) => ({
          // Without a plan or a reading there is no change to pay for.
          changes: billing.fills.length > 0 && bill.meteredWh !== null ? changes : [],
          deviationWh: (bill.meteredWh ?? 0) - bill.plannedWh,
          usualDeviationWh: account.meter?.deviationWh ?? 0,
        })),
      )
    : [];

  const bills = lines.map(({ account, billing, bill, changes }, i): SettledBill => {
    const rewardedWh = changesWh[i] ?? 0;
    const rewardMicrocents = rewardedWh * (request?.rewardCentsPerMWh ?? 0);
    const cars = bill.meteredWh === null ? undefined : billing.reading?.cars;
    const settled = {
      ...bill,
      ...(rewardedWh > 0 && { rewardedWh, rewardMicrocents }),
      cars: cars && chargeDrivers(books, accountOf, account, { ...billing, cars, changes, rewardMicrocents, roundMs }),
    };
    account.balanceMicrocents += rewardMicrocents - bill.tradeMicrocents - supplierMicrocents(bill);
    account.savedMicrocents += savedMicrocents(settled);
    account.meter = meterAfter(billing, bill, changes.length > 0);
    return settled;
  });

  const settled = {
    meteredWh: sumOf(bills, (bill) => bill.meteredWh ?? 0),
    unread: bills.filter((bill) => bill.meteredWh === null).length,
    supplierMicrocents: sumOf(bills, supplierMicrocents),
    rewardMicrocents: sumOf(bills, (bill) => bill.rewardMicrocents ?? 0),
    savedMicrocents: sumOf(bills, savedMicrocents),
  };
  // A gateway's excess is the TSO's doing, and it keeps that within the limit itself.
  const excessWh = sumOf(lines, ({ billing, bill }) =>
    billing.member.isBalancing ? 0 : (bill.meteredWh ?? bill.plannedWh) - bill.plannedWh,
  );
  books.market.excessWh = nextMarginWh(books.market.excessWh, excessWh, auction.importLimitWh);
  accountOf(SUPPLIER).balanceMicrocents += settled.supplierMicrocents;
  accountOf(DSO).balanceMicrocents -= settled.rewardMicrocents;
  accountOf(DSO).escrowMicrocents -= request ? requestMicrocents(request) : 0;
  for (const [member, microcents] of escrowMicrocents) accountOf(member).escrowMicrocents -= microcents;
  books.accountsChanged();
  books.putPart(startMs, 'bills', bills);
  const summaryKey = keys.summary(name, startMs);
  books.put(summaryKey, { ...(await books.store.get<Summary>(summaryKey)), settled });
}

function chargeDrivers(
  books: Books,
  accountOf: (name: string) => Account,
  host: Account,
  sharing: Omit<Sharing, 'prepaid'>,
): CarShare[] {
  const drivers = sharing.cars.flatMap(({ driver }) => books.driver(driver ?? '') ?? []);
  const prepaid = new Map(
    drivers
      .filter((driver) => driver.host === host.name)
      .map((driver) => [driver.name, { ...driver, reservedMicrocents: accountOf(driver.name).escrowMicrocents }]),
  );
  const shares = carSharesOf({ ...sharing, prepaid });
  for (const { driver, prepaidMicrocents = 0, savedMicrocents, rewardMicrocents } of shares) {
    if (driver === undefined) continue;
    const account = accountOf(driver);
    account.balanceMicrocents -= prepaidMicrocents;
    account.escrowMicrocents -= Math.max(0, prepaidMicrocents);
    account.savedMicrocents += savedMicrocents + rewardMicrocents;
    host.balanceMicrocents += prepaidMicrocents;
  }
  return shares;
}
