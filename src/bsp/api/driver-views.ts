import type { BillRecord } from '../../../chaincode/contract/core/records.js';
import {
  billOf,
  type DischargePay,
  dischargePayOf,
  type Postings,
  type Tariff,
  withDischargePay,
} from '../../../chaincode/rules/accounts.js';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { recordsOf, unlessLedgersFault, yielding } from '../../ledger/ledger.js';
import type { RegisteredCharger } from '../access/charger-registry.js';
import { nextDeparture } from '../access/standing-wish.js';
import type { Session } from '../pool/session.js';
import { stayPlanOf } from '../pool/stay-plan.js';
import { type EndedSession, sessionsEnded, UNLISTED } from '../recording/ended-sessions.js';
import type { Listing, SessionLog } from '../recording/session-log.js';
import type { DriverView, EndedSessionsView, StayView } from './driver-schemas.js';
import { type ApiDeps, viewOf } from './route-deps.js';

/** The charger may have had another driver before. */
export function isOfPresentDriver({ id, driver }: RegisteredCharger, session: EndedSession): boolean {
  return session.driver === (driver ?? id);
}

function billsEnergy({ settings: { billing, planning } }: ApiDeps): boolean {
  return (billing.energyCentsPerMWh ?? planning.energyPricesFile) !== null;
}

export function driverView(deps: ApiDeps, charger: RegisteredCharger): DriverView {
  const { database, pool, balancer, earnings, clock } = deps;
  const nowMs = clock.nowMs();
  const { id: chargerId, online, standingWish, car, connectors } = viewOf(deps, charger);
  return {
    nowMs,
    online,
    billsEnergy: billsEnergy(deps),
    canDischarge: charger.exportLimitW > 0,
    wearCentsPerMWh: deps.settings.billing.discharge.wearCentsPerMWh,
    standingWish,
    car,
    next: standingWish && nextDeparture(standingWish, nowMs),
    connectors: connectors.map((connector) => {
      const session = pool.sessionOn({ chargerId, connectorId: connector.id });
      const asset = balancer.sessionLog.listings.get(session?.id ?? '')?.asset ?? UNLISTED;
      const stay = session && connector.session && stayView(deps, session, nowMs);
      return { ...connector, earnedCents: earnings.centsOf(asset), stay };
    }),
    past: sessionsEnded(database, nowMs - 31 * DAY_MS, nowMs + 1, chargerId)
      .filter((session) => session.asset !== UNLISTED && isOfPresentDriver(charger, session))
      .reverse()
      .map(({ pluggedMs, leftMs, asset }) => ({ pluggedMs, leftMs, earnedCents: earnings.centsOf(asset) })),
  };
}

function stayView({ balancer, powerHistory, settings }: ApiDeps, session: Session, nowMs: number): StayView {
  const { sessionLog, planner } = balancer;
  const listing = sessionLog.listings.get(session.id);
  const bill = listing && billSoFar(sessionLog, listing, session, settings.billing, nowMs);
  return {
    isUsual: session.promised.isStanding,
    costCents: bill ? 0 - bill.driverCents : null,
    isBilledElsewhere: session.isRelayed,
    dischargePayCents: bill ? dischargePayCentsOf(bill) : 0,
    drawn: powerHistory
      .between(session.chargerId, session.pluggedMs, nowMs + 1, nowMs)
      .filter(([connectorId, tMs]) => connectorId === session.connectorId && tMs >= session.pluggedMs)
      .map(([, tMs, powerW]) => [tMs, powerW]),
    plan: stayPlanOf(session, nowMs, (slots) => planner.extended(session.expected, nowMs, slots)),
  };
}

function billSoFar(
  log: SessionLog,
  listing: Listing,
  session: Session,
  tariff: Tariff,
  nowMs: number,
): Postings & Partial<DischargePay> {
  if (listing.isBilledElsewhere) return { driverCents: 0, supplierCents: 0, operatorCents: 0 };
  const metered = log.meteredSoFar(listing, session, 'metered');
  const pay = dischargePayOf(metered, log.meteredSoFar(listing, session, 'discharged'), tariff.discharge);
  return withDischargePay(billOf(metered, nowMs - listing.pluggedMs, tariff), pay);
}

function dischargePayCentsOf({ creditCents = 0, refillCents = 0, wearCents = 0 }: Partial<DischargePay>): number {
  return creditCents + refillCents + wearCents;
}

/** `ended` is oldest first. The bills are the ledger's. */
export async function endedSessionsView(deps: ApiDeps, ended: readonly EndedSession[]): Promise<EndedSessionsView> {
  const { bsp, earnings } = deps;
  const bills = new Map<string, BillRecord>();
  const readBills = async (): Promise<void> => {
    for (const { leftMs } of ended.filter(({ asset }) => asset !== UNLISTED))
      for await (const bill of recordsOf(yielding(deps.ledger), 'bill', { bsp, fromMs: leftMs, untilMs: leftMs + 1 }))
        bills.set(bill.pseudonym, bill);
  };
  await readBills().catch(unlessLedgersFault);
  const sessions = ended.toReversed().map(({ pseudonym, asset, connectorId, driver, pluggedMs, leftMs, energyWh }) => {
    const bill = bills.get(pseudonym);
    return {
      connectorId,
      driver,
      pluggedMs,
      leftMs,
      hadPermission: asset !== UNLISTED,
      energyWh: bill?.energyWh ?? energyWh,
      dischargedWh: bill?.dischargedWh ?? 0,
      dischargePayCents: bill ? dischargePayCentsOf(bill) : 0,
      costCents: bill ? 0 - bill.driverCents : null,
      isBilledElsewhere: bill?.isBilledElsewhere ?? false,
      rewardCents: leftMs < earnings.knownFromMs ? null : earnings.centsOf(asset),
    };
  });
  const sum = (name: keyof EndedSessionsView['total']): number =>
    sessions.reduce((total, session) => total + (session[name] ?? 0), 0);
  return {
    billsEnergy: billsEnergy(deps),
    sessions,
    total: { energyWh: sum('energyWh'), costCents: sum('costCents'), rewardCents: sum('rewardCents') },
  };
}
