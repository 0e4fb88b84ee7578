import type { FactOf } from '../../../chaincode/community/facts.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { ApiDeps } from '../../bsp/api/route-deps.js';
import type { Api } from '../../bsp/api/server.js';
import type { Extension } from '../../bsp/extension.js';
import type { Plan } from '../../bsp/planning/plan.js';
import { PLANS } from '../../bsp/planning/plans/index.js';
import type { Area } from '../../bsp/pool/planner.js';
import { isLedgersFault } from '../../ledger/ledger.js';
import type { Cancel } from '../../runtime/clock.js';
import { Documents } from '../../runtime/documents.js';
import { messageOf } from '../../runtime/errors.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Host } from '../../runtime/service.js';
import type { Signer } from '../../runtime/signing.js';
import type { MarketLedger } from '../market-ledger.js';
import { ledgerAccess } from '../member/access.js';
import { Membership } from '../member/membership.js';
import { AreaCars } from './area-cars.js';
import { addBoardRoute, PAGE_NAME } from './board-route.js';
import { clearedPlan } from './cleared-plan.js';

export interface GatewayMemberDeps {
  readonly ledger: MarketLedger;
  readonly member: string;
  readonly areas: readonly string[];
  readonly signer: Signer;
  readonly plan: keyof typeof PLANS;
}

/** Joins the gateway to a market. With no cleared round, for whatever reason, the cars follow the gateway's own plan. */
export class GatewayMember implements Extension {
  readonly name = PAGE_NAME;
  private cars: AreaCars | null = null;
  private area: Area | null = null;

  constructor(private readonly deps: GatewayMemberDeps) {}

  /** Its areas lie behind one transformer, so they are planned as one, with the settings of the first that is met. */
  areaOf(areaId: string | null, configured: Area): Area {
    if (areaId === null || !this.deps.areas.includes(areaId)) return configured;
    this.area ??= tradedArea(configured, PLANS[this.deps.plan], () => this.cars);
    return this.area;
  }

  start(gateway: ApiDeps & Host, api: Api): Cancel {
    const { ledger, member, areas, signer } = this.deps;
    const { database, clock, rounds, secrets, logger } = gateway;
    const openings = new Documents<FactOf<'open'>>(database, 'community-openings');
    const cars = new AreaCars(gateway, areas, openings);
    this.cars = cars;
    const membership = new Membership({
      strategy: cars,
      signer,
      openings,
      access: ledgerAccess(ledger, member),
      onView: (view) => {
        cars.view = view;
      },
      secrets,
      clock,
      logger,
    });
    const throttle = new LogThrottle(clock);
    const warn = (fault: string): void => {
      if (throttle.allows('market')) logger.warn({ community: ledger.name, fault }, 'the gateway cannot trade');
    };
    const trade = (): Promise<void> =>
      membership.tend().then(
        (isEnrolled) => (isEnrolled ? undefined : warn(`${member} is not enrolled`)),
        (error) => (isLedgersFault(error) ? warn(messageOf(error)) : Promise.reject(error)),
      );
    addBoardRoute(api, ledger, clock);
    const cancels = [
      rounds('area-cars', 2, (nowMs) => cars.tend(nowMs)),
      rounds('community', 5, () => clock.track(trade())),
    ];
    return () => {
      for (const cancel of cancels) cancel();
    };
  }
}

/** It takes the transformer's limit and the neighbours' load from the market, so that no activation overloads it. */
function tradedArea(configured: Area, own: Plan, carsOf: () => AreaCars | null): Area {
  const lesser = (limitW: number | undefined, marketsW: number | null | undefined): number =>
    Math.min(limitW ?? Number.POSITIVE_INFINITY, marketsW ?? Number.POSITIVE_INFINITY);
  return {
    ...configured,
    plan: clearedPlan(own, (tMs) => carsOf()?.clearedAt(tMs) ?? (() => undefined)),
    get limitW(): number {
      return lesser(configured.limitW, carsOf()?.view?.market.terms.importLimitW);
    },
    get exportLimitW(): number | undefined {
      const limitW = lesser(configured.exportLimitW, carsOf()?.view?.market.terms.exportLimitW);
      return Number.isFinite(limitW) ? limitW : undefined;
    },
    loadW(tMs): number {
      const view = carsOf()?.view;
      const round = view?.rounds.findLast(({ phase, startMs }) => phase === 'cleared' && startMs <= tMs);
      return view && round ? (round.othersWh * HOUR_MS) / view.market.timetable.roundMs : configured.loadW(tMs);
    },
  };
}
