import { setImmediate } from 'node:timers/promises';
import { DAY_MS, MINUTE_MS } from '../../chaincode/rules/units.js';
import { durationMs, type Pattern } from '../bsp/rehearsal/pattern.js';
import type { RehearsalSample } from '../bsp/rehearsal/record.js';
import { withProjected } from '../chargepoint/outcome.js';
import type { Journal } from '../ledger/outbox.js';
import { onGrid } from '../runtime/clock.js';
import { createLogger } from '../runtime/logger.js';
import { seededSecrets } from '../runtime/random.js';
import { clockRounds } from '../runtime/rounds.js';
import { SimulatedClock } from '../runtime/simulated-clock.js';
import { bookingsOf } from '../simulation/backtest/day.js';
import { directLink } from '../simulation/backtest/direct-link.js';
import { ModelFleet } from '../simulation/backtest/model-fleet.js';
import { ModelGateway, type ModelGatewayInput } from '../simulation/backtest/model-gateway.js';
import type { FleetInput } from '../simulation/fleet/fleet-plan.js';
import { fleetPlanFor } from '../simulation/fleet/index.js';
import type { Recording } from './outcome.js';

/** The cars that are there have been on their plan since plug-in, for up to a day, in long steps. */
const PAST_STEP_MS = 90_000;
const WARM_UP_MS = 10 * MINUTE_MS;
/** More than the pool is given to reach its baseline. */
const SPARE_MS = 5 * MINUTE_MS;

const NO_LEDGER: Journal = { add: () => {}, status: () => ({ pending: 0, refused: 0, fault: null }) };

export interface Simulation extends FleetInput, ModelGatewayInput {
  readonly meterIntervalS: number;
  /** When the operator asks for the rehearsal. */
  readonly askedMs: number;
  readonly sessionsFile: string | null;
}

/** The gateway's own logic and the backtest's fleet, in virtual time. No TSO speaks, so nothing is bid. */
export async function rehearseSimulated(
  pattern: Pattern,
  input: Simulation,
  onProgress: (share: number) => void,
): Promise<Recording> {
  const { askedMs, seed, meterIntervalS, rulebook, sessionsPerDay, drivers, cars } = input;
  const period = { fromMs: askedMs - WARM_UP_MS, untilMs: askedMs + durationMs(pattern.steps) + SPARE_MS };
  const clock = new SimulatedClock(period.fromMs);
  const logger = createLogger(clock, 'error');
  const { bookings, enrolments } = bookingsOf(fleetPlanFor(input, period), period);
  const gateway = new ModelGateway(input, enrolments, {
    clock,
    rounds: clockRounds(clock),
    secrets: seededSecrets(seed),
    logger,
  });
  try {
    const fleet = new ModelFleet({ bookings, gateway, seed, meterIntervalS, countedFromMs: askedMs });
    for (let tMs = period.fromMs - DAY_MS; tMs <= period.fromMs; tMs += PAST_STEP_MS) {
      fleet.leap(tMs);
      gateway.followPlan(fleet, tMs);
    }
    onGrid(
      clock,
      () => 1_000,
      (nowMs) => fleet.tick(nowMs),
    );
    const { rehearsals } = gateway.enterMarket({
      bsp: 'bsp',
      edge: fleet,
      channel: directLink().bsp,
      journal: NO_LEDGER,
    });
    const truth: RehearsalSample[] = [];
    onGrid(
      clock,
      () => rulebook.sampleMs,
      (tMs) => truth.push([tMs, 0 - Math.round(fleet.poolDrawW(tMs))]),
    );

    while (clock.fireNext(askedMs));
    rehearsals.start(pattern, { mayLackRoom: true }, askedMs);
    for (let tMs = askedMs; rehearsals.isRunning; tMs += MINUTE_MS) {
      while (rehearsals.isRunning && clock.fireNext(tMs));
      onProgress(rehearsals.isRunning ? (tMs - askedMs) / (period.untilMs - askedMs) : 1);
      await setImmediate();
    }
    const { run = null, why = null } = rehearsals.log.latest ?? {};
    if (run === null) throw new Error('the simulated rehearsal did not begin');
    const { driversShort } = withProjected(fleet.tally(), fleet.projected());
    const made = { sessions: input.sessionsFile, sessionsPerDay, drivers, cars, meterIntervalS, seed };
    const pool = { kind: 'simulated', ...made, driversShort } as const;
    return { pool, pattern, run, metered: rehearsals.log.samplesAfter(0), truth, abortedBecause: why };
  } finally {
    gateway.database.close();
  }
}
