import { TSO_NAME } from '../../../chaincode/contract/1-parties/register.js';
import { DIRECTIONS } from '../../../chaincode/rules/bid.js';
import { DAY_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { NOBODY, withProjected } from '../../chargepoint/outcome.js';
import type { PriceRow, SignalRow } from '../../datasets/index.js';
import { QUARTER_MS } from '../../datasets/time-series.js';
import { SITE_EXPORT_W } from '../../deployment/registry.js';
import { onGrid } from '../../runtime/clock.js';
import { createLogger } from '../../runtime/logger.js';
import { seededSecrets } from '../../runtime/random.js';
import { clockRounds } from '../../runtime/rounds.js';
import { SimulatedClock } from '../../runtime/simulated-clock.js';
import { seededPrices, tablePrices } from '../../tso-sim/prices.js';
import { replaySignal } from '../../tso-sim/signals.js';
import { openTsoStore } from '../../tso-sim/store.js';
import { Tso } from '../../tso-sim/tso.js';
import { recordsBefore } from '../fleet/charge-records.js';
import { byConnector, type FleetInput, type FleetPlan, type Period } from '../fleet/fleet-plan.js';
import { fleetPlanFor } from '../fleet/index.js';
import { type BidRow, type DayResult, type EnergyRow, judgedDay, type Observed } from './day-result.js';
import { directLink } from './direct-link.js';
import { MemoryLedger } from './memory-ledger.js';
import { type Booking, ModelFleet } from './model-fleet.js';
import { type CapacityInput, type Enrolment, ModelGateway, type ModelGatewayInput } from './model-gateway.js';
import { spanOf } from './span.js';

const BSP = 'bsp';
const WARM_UP_MS = 10 * MINUTE_MS;
/** The cars that are there at the start have been on their plan since plug-in, for up to this long, in long steps. */
const LEAD_IN_MS = DAY_MS;
const LEAD_IN_STEP_MS = 90_000;

type OnProgress = (share: number) => void;

export interface BacktestInput extends FleetInput, ModelGatewayInput {
  readonly signal: readonly SignalRow[];
  readonly prices?: readonly PriceRow[];
  readonly meritOffsetW: number;
  readonly meterIntervalS: number;
  readonly callsAllBids?: boolean;
  /** Without it no capacity is offered. */
  readonly capacity?: CapacityInput;
}

/** Runs the gateway's own logic, the TSO simulator and the contract against the vehicle model, in virtual time. */
export async function runDay(input: BacktestInput, day: Period, onProgress: OnProgress): Promise<DayResult> {
  const ledger = new MemoryLedger();
  try {
    return await simulate(input, day, ledger, onProgress);
  } finally {
    await ledger.close();
  }
}

async function simulate(
  input: BacktestInput,
  day: Period,
  ledger: MemoryLedger,
  onProgress: OnProgress,
): Promise<DayResult> {
  const { rulebook, seed, meterIntervalS } = input;
  const { fromMs, untilMs } = day;
  const startMs = periodStartMs(fromMs - rulebook.gateClosureMs - WARM_UP_MS, MINUTE_MS);
  const clock = new SimulatedClock(startMs);
  const host = {
    clock,
    rounds: clockRounds(clock),
    secrets: seededSecrets(seed),
    logger: createLogger(clock, 'error'),
  };

  const fleetPlan = fleetPlanFor(input, spanOf(input.signal, rulebook));
  const { bookings, enrolments } = bookingsOf(fleetPlan, { fromMs: startMs, untilMs });
  const gateway = new ModelGateway(input, enrolments, host);
  enrolments.clear();
  const fleet = new ModelFleet({ bookings, gateway, seed, meterIntervalS, countedFromMs: fromMs });
  for (let tMs = startMs - LEAD_IN_MS; tMs <= startMs; tMs += LEAD_IN_STEP_MS) {
    fleet.leap(tMs);
    gateway.followPlan(fleet, tMs);
  }
  onGrid(
    clock,
    () => 1_000,
    (nowMs) => fleet.tick(nowMs),
  );

  const link = directLink();
  const [journal, database] = [ledger.journalOf(TSO_NAME), openTsoStore(':memory:')];
  journal.add('setRulebook', { fromMs: 0, rulebook });
  journal.add('registerParty', { name: BSP, role: 'bsp', identity: BSP });
  const wantedW = replaySignal(input.signal, input.meritOffsetW);
  const prices = input.prices ? tablePrices(input.prices) : seededPrices(seed);
  const signal = ({ tMs }: { tMs: number }): number => (tMs < fromMs ? 0 : wantedW(tMs));
  const tso = new Tso({
    ...host,
    bsp: BSP,
    rulebookAt: () => rulebook,
    channel: link.tso,
    journal,
    database,
    signal,
    prices,
    callsAllBids: input.callsAllBids,
  });
  const balancer = gateway.enterMarket({ bsp: BSP, edge: fleet, channel: link.bsp, journal: ledger.journalOf(BSP) });
  for (const { offer, award } of gateway.awardedNear(fromMs, untilMs)) {
    balancer.awards.place([{ ...offer, result: null }]);
    tso.awards.note(award, startMs);
    link.tso.send('capacityResults', { results: [award] });
  }

  const [observed, bids, energy]: [Observed[], BidRow[], EnergyRow[]] = [[], [], []];
  const noteSample = (tMs: number): void => {
    if (tMs < fromMs || tMs >= untilMs) return;
    const ispStartMs = periodStartMs(tMs, rulebook.ispMs);
    if (tMs === ispStartMs) {
      const [upW = 0, downW = 0] = DIRECTIONS.map((direction) => balancer.bids.boundW(tMs, direction));
      const dischargeW = balancer.bids.binding(tMs, 'discharge')?.sizeW ?? 0;
      bids.push({ startMs: tMs, upW, downW, dischargeW, sizings: balancer.bidder.sizings.get(tMs) ?? null });
    }
    const bidW = balancer.follower.drawnSizeW(rulebook) ?? balancer.bids.largestSizeW(ispStartMs);
    observed.push({ tMs, poolW: 0 - Math.round(fleet.poolDrawW(tMs)), bidW });
  };
  onGrid(clock, () => rulebook.sampleMs, noteSample);

  for (let tMs = startMs, bookedMs = startMs; tMs < untilMs + MINUTE_MS; tMs += MINUTE_MS) {
    while (clock.fireNext(Math.min(tMs, untilMs)));
    if (tMs % QUARTER_MS === 0 || tMs >= untilMs || (bookedMs < fromMs && tMs >= fromMs)) {
      const difference = fleet.energy.take(clock.nowMs());
      if (bookedMs >= fromMs) energy.push({ startMs: bookedMs, ...difference });
      bookedMs = tMs;
    }
    await ledger.handOver();
    onProgress(Math.min(1, (tMs - startMs) / (untilMs - startMs)));
  }
  gateway.database.close();
  database.close();
  return {
    ...(await judgedDay(ledger, day, observed)),
    bids,
    energy,
    drivers: fleet.tally(),
    projected: withProjected(NOBODY, fleet.projected()),
    wearCentsPerMWh: gateway.settings.billing.discharge.wearCentsPerMWh,
    commands: balancer.commandsSent,
    yardstickCommands: gateway.equalSharing.commands,
    presentAtStart: bookings.filter(({ visit }) => visit.plugInMs < fromMs).length,
    arrivals: bookings.filter(({ visit }) => visit.plugInMs >= fromMs).length,
    scale: { method: fleetPlan.method, chargers: fleetPlan.chargers, copies: fleetPlan.copies },
  };
}

/** Parts what the fleet will do from what the gateway may know of it beforehand. */
export function bookingsOf(
  fleetPlan: FleetPlan,
  period: Period,
): { bookings: Booking[]; enrolments: Map<string, Enrolment> } {
  const [bookings, enrolments]: [Booking[], Map<string, Enrolment>] = [[], new Map()];
  for (const { number, standingWish, isBidirectional, visits } of fleetPlan.until(period)) {
    const chargerId = `c${number}`;
    enrolments.set(chargerId, {
      standingWish,
      exportLimitW: isBidirectional ? SITE_EXPORT_W : 0,
      past: recordsBefore(visits, period.fromMs),
    });
    const ahead = byConnector(visits.filter(({ leavesMs }) => leavesMs > period.fromMs));
    bookings.push(...ahead.flatMap((own, i) => own.map((visit) => ({ chargerId, connectorId: i + 1, visit }))));
  }
  return { bookings: bookings.sort((a, b) => a.visit.plugInMs - b.visit.plugInMs), enrolments };
}
