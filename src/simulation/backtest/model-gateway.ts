import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import type { StandingWish } from '../../bsp/access/standing-wish.js';
import { Balancer, type BalancerDeps } from '../../bsp/balancer.js';
import { offerOf, type PlacedOffer } from '../../bsp/capacity/awards.js';
import { ROOM_KEPT_MS } from '../../bsp/capacity/keep-room.js';
import { offersFor, type PricedSizing } from '../../bsp/capacity/offers.js';
import { capacitySettingsSchema } from '../../bsp/capacity/settings.js';
import { type Controller, controlStep } from '../../bsp/control/control-step.js';
import type { ChargeRecord, ConnectorRef, Edge, EdgeEvent, Metered } from '../../bsp/edge.js';
import { presentRoomW } from '../../bsp/planning/forecast.js';
import { pastSessionOf } from '../../bsp/planning/past-session.js';
import { PLANS } from '../../bsp/planning/plans/index.js';
import type { PlanName } from '../../bsp/planning/plans/names.js';
import { isCrowded } from '../../bsp/planning/power-jumps.js';
import type { Connector } from '../../bsp/pool/charger.js';
import { type Area, Planner } from '../../bsp/pool/planner.js';
import { Pool } from '../../bsp/pool/pool.js';
import type { PoolDeps } from '../../bsp/pool/roster.js';
import type { Wish } from '../../bsp/pool/wish.js';
import { type GatewaySettings, gatewaySettingsSchema } from '../../bsp/settings.js';
import { openGatewayStore } from '../../bsp/storage/store.js';
import type { CapacityPriceRow } from '../../datasets/index.js';
import { type AreaData, areaFrom } from '../../deployment/operator-data.js';
import type { Auction, AuctionTerms, CapacityPricing } from '../../market/capacity-blocks.js';
import type { CapacityOffer } from '../../market/messages.js';
import { newSealKey, publicSealKey } from '../../market/sealed-bid.js';
import { unwatched } from '../../runtime/job-watch.js';
import type { Host } from '../../runtime/service.js';
import { EqualSharing } from './equal-sharing.js';

const FREE_PACE = { type: 'plan', isBidNear: false, maxUnseenW: Number.POSITIVE_INFINITY } as const;

/** No bid is sized before the run. One is taken to be in reach when the pool's range is this many times the least. */
const ROOM_FOR_A_BID = 2;
const FOR_RESTARTS = [
  'sessions',
  'track-records',
  'listings',
  'standing-readings',
  'last-sample',
  'setpoints',
  'samples',
];

export interface ModelGatewayInput {
  readonly rulebook: Rulebook;
  readonly plan: PlanName;
  readonly zone: string;
  readonly riskPct?: number;
  /** The whole fleet is in this one area. */
  readonly area: AreaData;
  readonly fault?: 'ignore-activation';
  /** The outcome of the auctions for capacity, once they are held. */
  readonly offers?: readonly PlacedOffer[];
}

export interface CapacityInput {
  readonly prices: readonly CapacityPriceRow[];
  readonly terms: AuctionTerms;
  readonly pricing: CapacityPricing;
}

/** What the gateway would offer at a gate, knowing these sessions and its earlier offers. */
export function modelOffers(
  { rulebook, zone, riskPct, area }: ModelGatewayInput,
  { prices, terms, pricing }: CapacityInput,
  { auction, past, placed }: { auction: Auction; past: readonly ChargeRecord[]; placed: readonly PlacedOffer[] },
): PricedSizing[] {
  const { limitW, loadW } = areaFrom(area);
  const steps = offersFor({
    auction,
    settings: capacitySettingsSchema.parse({ ...terms, pricing }),
    zone,
    prices,
    past: past.map(pastSessionOf),
    rulebook,
    policy: gatewaySettingsSchema.parse({ bidding: { riskPct } }).bidding,
    steeredShare: 1,
    headroomW: (tMs) => Math.max(0, limitW - loadW(tMs)),
    obligedW: (tMs, direction) =>
      placed.findLast((one) => one.direction === direction && one.startMs <= tMs && tMs < one.endMs)?.result?.sizeW ??
      0,
  });
  let step = steps.next();
  while (!step.done) step = steps.next();
  return step.value;
}

/** What the gateway has on file of a charger before the run. */
export interface Enrolment {
  readonly standingWish: StandingWish | null;
  readonly exportLimitW: number;
  readonly past: readonly ChargeRecord[];
}

/** The gateway still hears every setpoint, and declares its baselines as ever, but keeps the chargers to their plan. */
const ignoringActivations: Controller = (vehicles, goal, nowMs) =>
  controlStep(vehicles, goal.type === 'plan' ? goal : FREE_PACE, nowMs);

/** The gateway's own logic without its sockets. It knows nothing of the simulated cars: the layering rules see to that. */
export class ModelGateway {
  readonly equalSharing = new EqualSharing();
  readonly database = openGatewayStore(':memory:', 'create');
  readonly settings: GatewaySettings;
  private readonly area: Area;
  private readonly pool: Pool;
  private readonly planner: Planner;
  private readonly tried = new Set<string>();

  constructor(
    private readonly input: ModelGatewayInput,
    enrolments: ReadonlyMap<string, Enrolment>,
    private readonly host: Host,
  ) {
    const { plan, zone, riskPct } = input;
    this.settings = gatewaySettingsSchema.parse({
      planning: { plan, zone, elsewhere: { exportLimitW: input.area.exportLimitW } },
      bidding: { riskPct },
    });
    for (const collection of FOR_RESTARTS) this.database.discarded.add(collection);
    this.area = areaFrom(input.area);
    this.planner = new Planner({ plan: PLANS[plan], areaOf: () => this.area });
    const details = new Map(
      [...enrolments].map(([id, { standingWish, exportLimitW }]) => [id, { standingWish, exportLimitW }]),
    );
    const detailsOf: PoolDeps['detailsOf'] = (id) => ({
      standingWish: null,
      exportLimitW: 0,
      area: null,
      driver: null,
      ...details.get(id),
    });
    this.pool = new Pool({ database: this.database, logger: host.logger, settings: this.settings, detailsOf }, 0);
    this.pool.habits.takeOver(Array.from(enrolments, ([id, { past }]) => [id, past]));
    // One that has served the gateway before had its trial then. Whether it follows limits is still to be seen.
    for (const [id, { past }] of enrolments) if (past.length > 0) this.tried.add(id);
  }

  tell(event: EdgeEvent, nowMs: number): void {
    if (event.type === 'online' && this.tried.delete(event.chargerId))
      Object.assign(this.pool.charger(event.chargerId).record, {
        limitsExpire: true,
        resumesAfterPause: true,
        discharges: true,
      });
    this.pool.apply(event, nowMs);
  }

  lineOf(connector: ConnectorRef): Connector {
    return this.pool.connector(connector);
  }

  meter(connector: Connector, metered: Metered, nowMs: number): void {
    this.pool.intake.meter(connector, metered, nowMs);
  }

  state(connector: ConnectorRef, wish: Wish, nowMs: number): void {
    const session = this.pool.sessionOn(connector);
    if (session) this.pool.setWish(session, wish, nowMs);
  }

  /** The offers that were taken and bear on this span, each with its award. */
  awardedNear(fromMs: number, untilMs: number): { offer: PlacedOffer; award: CapacityOffer }[] {
    return (this.input.offers ?? [])
      .filter(({ result, startMs, endMs }) => result?.sizeW && endMs > fromMs && startMs < untilMs + ROOM_KEPT_MS)
      .map((offer) => ({ offer, award: offerOf({ ...offer, ...offer.result }) }));
  }

  /** One step of planning and control with no market, for the time before the run. */
  followPlan(edge: Edge, nowMs: number): void {
    const isRoomSold = this.awardedNear(nowMs, nowMs).length > 0;
    const { pool, input } = this;
    const members = pool.members(nowMs, nowMs, input.rulebook.staleMs).active;
    const { upW, downW } = presentRoomW(members);
    const market = {
      ispMs: input.rulebook.ispMs,
      isRoomSold,
      isRoomWanted: isRoomSold || upW + downW >= ROOM_FOR_A_BID * input.rulebook.minBidW,
      isCrowded: isCrowded(members, input.rulebook),
      dischargeTerms: this.settings.billing.discharge,
    };
    this.planner.update(pool.sessions, members, nowMs, market);
    for (const command of controlStep(members, FREE_PACE, nowMs)) pool.send(command, edge, nowMs);
  }

  enterMarket(deps: Pick<BalancerDeps, 'bsp' | 'edge' | 'channel' | 'journal'>): Balancer {
    const { input, host, settings, pool, database, area, equalSharing } = this;
    const control = input.fault ? ignoringActivations : controlStep;
    const alone = { witnesses: [], restrictions: [] };
    const balancer: Balancer = new Balancer({
      ...host,
      ...deps,
      watch: unwatched,
      settings,
      pool,
      database,
      controller: (vehicles, goal, nowMs) => {
        equalSharing.observe(vehicles, balancer.follower.setpointW, nowMs);
        return control(vehicles, goal, nowMs);
      },
      rulebookAt: () => input.rulebook,
      areaOf: () => area,
      bidPricesAt: () => ({ upCentsPerMWh: null, downCentsPerMWh: null }),
      notices: () => alone,
      tsoSealKey: publicSealKey(newSealKey(host.secrets)),
    });
    return balancer;
  }
}
