import { TSO_NAME } from '../../../chaincode/contract/register.js';
import { DIRECTIONS } from '../../../chaincode/rules/bid.js';
import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { Balancer } from '../../bsp/balancer.js';
import { type Controller, controlStep } from '../../bsp/control/control-step.js';
import type { Area } from '../../bsp/pool/planner.js';
import { Pool } from '../../bsp/pool/pool.js';
import { gatewaySettingsSchema } from '../../bsp/settings.js';
import { openGatewayStore } from '../../bsp/store.js';
import type { PriceRow, SignalRow } from '../../datasets/index.js';
import { type AreaData, areaFrom } from '../../deployment/surroundings.js';
import { newSealKey, publicSealKey } from '../../market/sealed-bid.js';
import { onGrid } from '../../runtime/clock.js';
import { createLogger } from '../../runtime/logger.js';
import { seededSecrets } from '../../runtime/random.js';
import { clockRounds } from '../../runtime/rounds.js';
import { SimulatedClock } from '../../runtime/simulated-clock.js';
import { seededPrices, tablePrices } from '../../tso-sim/prices.js';
import { replaySignal } from '../../tso-sim/signals.js';
import { openTsoStore } from '../../tso-sim/store.js';
import { Tso } from '../../tso-sim/tso.js';
import { directLink } from './direct-link.js';
import { MemoryLedger } from './memory-ledger.js';
import { ModelFleet } from './model-fleet.js';
import { type BacktestRun, type BidRow, type Observed, resultOf } from './result.js';
import { spanOf } from './span.js';
import { drawVisits, type FleetInput } from './visits.js';
import { Yardstick } from './yardstick.js';

const BSP = 'bsp';
const WARM_UP_MS = 10 * MINUTE_MS;

type OnProgress = (share: number) => void;

export interface BacktestInput extends FleetInput {
  readonly signal: readonly SignalRow[];
  readonly prices?: readonly PriceRow[];
  readonly meritOffsetW: number;
  readonly meterIntervalS: number;
  readonly riskPct?: number;
  /** The whole fleet is in this one area. */
  readonly area: AreaData;
  readonly fault?: 'ignore-activation';
}

/** The gateway still hears every setpoint, and declares its baselines as ever, but keeps the chargers to their plan. */
const ignoringActivations: Controller = (vehicles, goal, nowMs) =>
  controlStep(
    vehicles,
    goal.type === 'plan' ? goal : { type: 'plan', isBidNear: false, maxUnseenW: Number.POSITIVE_INFINITY },
    nowMs,
  );

/** Runs the gateway's own logic, the TSO simulator and the contract against the vehicle model, in virtual time. */
export async function runBacktest(input: BacktestInput, onProgress: OnProgress): Promise<BacktestRun> {
  const ledger = new MemoryLedger();
  try {
    return await simulate(input, ledger, onProgress);
  } finally {
    await ledger.close();
  }
}

async function simulate(input: BacktestInput, ledger: MemoryLedger, onProgress: OnProgress): Promise<BacktestRun> {
  const { rulebook, plan, seed, meterIntervalS } = input;
  const area = areaFrom(input.area);
  const { fromMs, untilMs } = spanOf(input.signal, rulebook);
  const startMs = fromMs - rulebook.gateClosureMs - WARM_UP_MS;
  const clock = new SimulatedClock(startMs);
  const host = {
    clock,
    rounds: clockRounds(clock),
    secrets: seededSecrets(seed),
    logger: createLogger(clock, 'error'),
  };
  const market = { bsp: BSP, rulebookAt: (): Rulebook => rulebook };
  const link = directLink();
  const tsoJournal = ledger.journalOf(TSO_NAME);
  tsoJournal.add('setRulebook', { fromMs: 0, rulebook });
  tsoJournal.add('registerParty', { name: BSP, role: 'bsp', identity: BSP });

  const [database, tsoDatabase] = [openGatewayStore(':memory:', 'create'), openTsoStore(':memory:')];
  const settings = gatewaySettingsSchema.parse({ planning: { plan }, bidding: { riskPct: input.riskPct } });
  const pool = new Pool(
    { database, logger: host.logger, dailyWrites: settings.dailyWrites, detailsOf: () => undefined },
    startMs,
  );
  const { visits, past } = drawVisits(input, startMs, untilMs);
  for (const session of past) pool.past.history.add(session);
  const fleet = new ModelFleet({ visits, pool, clock, seed, meterIntervalS });

  const wantedW = replaySignal(input.signal, input.meritOffsetW);
  const prices = input.prices ? tablePrices(input.prices) : seededPrices(seed);
  const signal = ({ tMs }: { tMs: number }): number => (tMs < fromMs ? 0 : wantedW(tMs));
  new Tso({ ...host, ...market, channel: link.tso, journal: tsoJournal, database: tsoDatabase, signal, prices });

  const yardstick = new Yardstick();
  const control = input.fault ? ignoringActivations : controlStep;
  const controller: Controller = (vehicles, goal, nowMs) => {
    yardstick.observe(vehicles, balancer.follower.setpointW, nowMs);
    return control(vehicles, goal, nowMs);
  };
  const surroundings = {
    areaOf: (): Area => area,
    bidPricesAt: () => ({ upCentsPerMWh: null, downCentsPerMWh: null }),
  };
  const parts = { ...host, ...market, ...surroundings, settings, pool, edge: fleet, controller, database };
  const alone = { witnesses: [], restrictions: [] };
  const ledgerFacts = { notices: () => alone, tsoSealKey: publicSealKey(newSealKey(host.secrets)) };
  const balancer: Balancer = new Balancer({
    ...parts,
    ...ledgerFacts,
    channel: link.bsp,
    journal: ledger.journalOf(BSP),
  });

  const observed: Observed[] = [];
  const bids: BidRow[] = [];
  onGrid(
    clock,
    () => rulebook.sampleMs,
    (tMs) => {
      if (tMs < fromMs || tMs >= untilMs) return;
      const ispStartMs = periodStartMs(tMs, rulebook.ispMs);
      if (tMs === ispStartMs) {
        const [upW = 0, downW = 0] = DIRECTIONS.map((direction) => balancer.bids.binding(tMs, direction)?.sizeW ?? 0);
        bids.push({ startMs: tMs, upW, downW });
      }
      const bidW = balancer.follower.drawnSizeW(rulebook) ?? balancer.bids.largestSizeW(ispStartMs);
      observed.push({ tMs, poolW: 0 - Math.round(fleet.poolDrawW(tMs)), bidW });
    },
  );

  for (let tMs = startMs; tMs <= untilMs; tMs += MINUTE_MS) {
    while (clock.fireNext(tMs));
    await ledger.handOver();
    onProgress((tMs - startMs) / (untilMs - startMs));
  }
  database.close();
  tsoDatabase.close();
  const counts = { commands: balancer.commandsSent, yardstickCommands: yardstick.commands, sessions: visits.length };
  return resultOf({ ledger, rulebook, plan, fromMs, untilMs, observed, bids, counts, drivers: fleet.tally(untilMs) });
}
