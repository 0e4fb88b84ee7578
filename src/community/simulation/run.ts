import { keys, ROUND_PARTS, type SettledBill, type Summary } from '../../../chaincode/community/records.js';
import { MAX_ORDERS } from '../../../chaincode/community/rules/order.js';
import { MAX_CENTS, OPERATOR } from '../../../chaincode/community/rules/register.js';
import {
  deadlinesOf,
  type GridPrices,
  MAX_CONNECTION_W,
  type MechanismName,
  MICROCENTS_PER_CENT,
  type Terms,
  timetableFor,
} from '../../../chaincode/community/rules/terms.js';
import { type MemberView, viewOf } from '../../../chaincode/community/view.js';
import { HOUR_MS, sumOf } from '../../../chaincode/rules/units.js';
import type { Logger } from '../../runtime/logger.js';
import { seededSecrets } from '../../runtime/random.js';
import { Clerk } from '../clerk/clerk.js';
import type { Battery } from '../home/battery.js';
import { fromOwnPast } from '../home/forecast.js';
import { MarketLedger, signFact } from '../market-ledger.js';
import { factsDue, type Strategy, type TraderDeps } from '../member/trader.js';
import { enrolmentOf } from './enrolment.js';
import { inMemory, MemoryHost, UNSIGNED } from './memory.js';
import { fleetsOf, ModelCars, type Stay } from './model-cars.js';
import { ModelHome } from './model-home.js';
import type { Neighbourhood } from './neighbourhood.js';
import { type Outcome, Tally } from './tally.js';

export interface Study {
  readonly neighbourhood: Neighbourhood;
  readonly battery: Battery;
  readonly stays: readonly Stay[];
  readonly foresight: 'history' | 'perfect';
  readonly terms: Omit<Terms, 'mechanism'>;
  readonly prices: GridPrices;
  readonly seed: number;
}

/** Runs the members' own logic, the clerk and the contract through every round. Under `none` members only send readings. */
export async function runStudy(
  study: Study,
  mechanism: MechanismName | 'none',
  logger: Logger,
  onProgress: (share: number) => void = () => {},
): Promise<Outcome> {
  const { neighbourhood, battery, stays, prices, seed } = study;
  const { fromMs, untilMs, roundMs } = neighbourhood;
  const [host, secrets, operator, timetable] = [new MemoryHost(), seededSecrets(seed), UNSIGNED, timetableFor(roundMs)];
  const ledger = new MarketLedger(host, 'study', secrets);
  // The homes begin a round early, at rest, so that they have a meter reading to order from.
  const beginMs = fromMs - roundMs;
  const terms = { ...study.terms, mechanism: mechanism === 'none' ? 'match' : mechanism } as const;
  const founding = { dsoKey: operator.publicKey, timetable, terms, prices: { fromMs: beginMs, ...prices } };
  const marketId = await ledger.found(founding, operator);

  const homes = neighbourhood.homes.map(({ loadsWh }) => {
    const loadWh = (startMs: number): number => loadsWh[(startMs - fromMs) / roundMs] ?? 0;
    const forecaster = study.foresight === 'perfect' ? () => loadWh : fromOwnPast;
    return new ModelHome({ roundMs, battery, forecaster, loadWh }, beginMs);
  });
  const fleets = [...fleetsOf(stays)].map(([name, own]) => ({ name, cars: new ModelCars(own, roundMs) }));
  const traderOf = (strategy: Strategy): TraderDeps => ({
    strategy,
    signer: UNSIGNED,
    openings: inMemory(),
    secrets,
  });
  // A file's names may be any text, so the ledger knows the homes by number.
  const members = [
    ...homes.map(({ home }, i) => ({ name: `home-${i + 1}`, trader: traderOf(home), maxOrders: 1 })),
    ...fleets.map(({ name, cars }) => ({ name, trader: traderOf(cars), maxOrders: MAX_ORDERS })),
  ];
  const depositsCents = depositsFor(study);
  await ledger.require(
    members
      .flatMap(({ name, trader, maxOrders }, i) =>
        enrolmentOf(name, trader.signer, depositsCents[i] ?? 1, { connectionW: MAX_CONNECTION_W, maxOrders }),
      )
      .map((fact) => signFact(marketId, OPERATOR, operator, fact)),
  );

  const clerk = await Clerk.open({ ledger, operator, seed, logger });
  const viewFor = (name: string): MemberView => viewOf(clerk.snapshot, name) as MemberView;
  /** With no market, the members are asked too late to seal. */
  const membersTurn = async (nowMs: number): Promise<void> => {
    const askedMs = mechanism === 'none' ? nowMs : nowMs - 1;
    const facts = members.flatMap(({ name, trader }) => factsDue(trader, viewFor(name), askedMs));
    const refusal = (await clerk.turn(nowMs, facts)).find((reason) => reason !== null);
    if (refusal) throw new Error(`the contract refused a simulated member: ${refusal}`);
  };
  const tally = new Tally(
    [...neighbourhood.homes, ...fleets].map(({ name }) => name),
    roundMs,
  );
  const takeSettled = async (startMs: number): Promise<void> => {
    const { summary, bills, proposals } = await ledger.query('getRound', { startMs });
    tally.add(summary as Summary, bills as readonly SettledBill[], proposals?.judged[0]?.method);
    host.forget([
      keys.summary(ledger.name, startMs),
      ...ROUND_PARTS.map((part) => keys.round(ledger.name, startMs, part)),
    ]);
  };

  for (let startMs = fromMs; startMs <= untilMs + roundMs; startMs += roundMs) {
    const { sealMs, openMs, proposeMs } = deadlinesOf(timetable, startMs);
    for (const home of homes) home.runUntil(sealMs - 1);
    await membersTurn(sealMs);
    await membersTurn(openMs);
    await clerk.turn(proposeMs, []);
    if (startMs - 2 * roundMs >= fromMs) await takeSettled(startMs - 2 * roundMs);
    await clerk.turn(startMs, []);
    for (const [i, home] of homes.entries()) {
      home.home.see(viewFor(members[i]?.name ?? ''));
      home.runUntil(startMs);
    }
    for (const { name, cars } of fleets) cars.deliver(startMs, mechanism === 'none' ? null : viewFor(name));
    onProgress((startMs - fromMs) / (untilMs + roundMs - fromMs));
  }
  const balanceCents = sumOf(clerk.snapshot.accounts, (account) => account.balanceMicrocents) / MICROCENTS_PER_CENT;
  return { mechanism, ...tally.totals(), balanceCents, driversShort: sumOf(fleets, ({ cars }) => cars.driversShort) };
}

/** Enough that no member is ever left out for want of it. */
function depositsFor({ neighbourhood: { homes, roundMs }, battery, stays, prices }: Study): number[] {
  const worstCentsPerMWh = Math.abs(prices.importCentsPerMWh) + Math.abs(prices.exportCentsPerMWh);
  const energiesWh = [
    ...homes.map(({ loadsWh }) => loadsWh.reduce((sumWh, loadWh) => sumWh + Math.abs(loadWh), 10 * battery.capacityWh)),
    ...[...fleetsOf(stays).values()].map((own) =>
      sumOf(own, ({ needWh, fullW }) => needWh + (fullW * roundMs) / HOUR_MS),
    ),
  ];
  return energiesWh.map((energyWh) =>
    Math.min(MAX_CENTS, 100 + Math.ceil((2 * energyWh * worstCentsPerMWh) / MICROCENTS_PER_CENT)),
  );
}
