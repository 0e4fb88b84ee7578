import type { Summary } from '../../../chaincode/community/records.js';
import { TSO_NAME } from '../../../chaincode/contract/1-parties/register.js';
import { sumOf } from '../../../chaincode/rules/units.js';
import { type IspSummary, judgedIsps } from '../../audit/isp-summary.js';
import { collect } from '../../audit/search.js';
import { type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import { Teardown } from '../../runtime/service.js';
import { seenBy } from '../../simulation/demo/headless.js';
import { type PartiesOptions, startParties } from '../../simulation/demo/parties.js';
import { openMarket } from '../folder.js';

export interface StreetResult {
  readonly passed: boolean;
  readonly shortcomings: readonly string[];
  readonly isps: readonly IspSummary[];
  readonly rounds: readonly Summary[];
  readonly tradedWh: number;
  /** From neighbours, in rounds in which the TSO asked for something. */
  readonly boughtUnderSetpointWh: number;
  /** What the member's cars added to the pool's answer, as the balancing contract has it. */
  readonly answeredWh: number;
  readonly driversShort: number;
  /** The sums of all accounts: the community's, and the balancing contract's bills and rewards. */
  readonly communityMicrocents: number;
  readonly balancingCents: number;
}

/** Runs the street until `untilMs` as fast as it goes, then reads both contracts as an auditor. */
export function runStreet(
  options: PartiesOptions,
  untilMs: number,
  onStep: (nowMs: number) => void,
): Promise<StreetResult> {
  return Teardown.around(async (teardown) => {
    const { config, clock, gateway, tso, fleet, auditor, runUntil } = await startParties(options, teardown);
    while (clock.nowMs() < untilMs) {
      await runUntil(Math.min(untilMs, clock.nowMs() + 60_000));
      onStep(clock.nowMs());
    }
    await Promise.all([seenBy(auditor, config.bsp, gateway.outbox), seenBy(auditor, TSO_NAME, tso.outbox)]);
    const market = await openMarket(
      { dir: options.dir, config, teardown, host: { clock, secrets: () => '' } },
      'auditor',
    );
    const [isps, rounds, bills] = [
      await judgedIsps(auditor),
      await collect(market.rounds()),
      await collect(market.bills(config.bsp)),
    ];
    const settled = rounds.filter((round) => round.settled);
    const isAsked = (startMs: number): boolean =>
      isps.some((isp) => isp.startMs === startMs && isp.requestedUpWh + isp.requestedDownWh > 0);
    const ownAssets = new Set(bills.flatMap(({ bill }) => bill?.cars?.map(({ id }) => id) ?? []));
    const shares = (await collect(recordsOf(auditor, 'reward'))).flatMap((reward) => reward.shares);
    const figures = {
      isps,
      rounds: settled,
      tradedWh: sumOf(settled, (round) => round.tradedWh),
      boughtUnderSetpointWh: sumOf(bills, ({ startMs, bill }) => (isAsked(startMs) ? (bill?.tradedWh ?? 0) : 0)),
      answeredWh: sumOf(shares, ([asset, contributionWh]) => (ownAssets.has(asset) ? contributionWh : 0)),
      driversShort: fleet.report().driversShort,
      communityMicrocents: sumOf((await market.snapshot()).accounts, (account) => account.balanceMicrocents),
      balancingCents: await sumOfPostings(auditor),
    };
    const checks: [isMet: boolean, shortcoming: string][] = [
      [figures.boughtUnderSetpointWh > 0, 'the cars bought nothing from neighbours in an activated ISP'],
      [figures.answeredWh > 0, "the street's cars answered no setpoint"],
      [isps.every(({ verdict }) => verdict === 'passed'), 'an ISP failed'],
      [figures.driversShort === 0, 'a driver was short'],
      [figures.communityMicrocents === 0 && figures.balancingCents === 0, 'the accounts do not add up'],
    ];
    const shortcomings = checks.filter(([isMet]) => !isMet).map(([, shortcoming]) => shortcoming);
    return { passed: shortcomings.length === 0, shortcomings, ...figures };
  });
}

async function sumOfPostings(ledger: LedgerReader): Promise<number> {
  const [bills, rewards] = [await collect(recordsOf(ledger, 'bill')), await collect(recordsOf(ledger, 'reward'))];
  return (
    sumOf(bills, (bill) => bill.driverCents + bill.supplierCents + bill.operatorCents) +
    sumOf(rewards, ({ operatorCents, shares }) => operatorCents + sumOf(shares, ([, , driverCents]) => driverCents))
  );
}
