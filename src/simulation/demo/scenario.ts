import { RULEBOOKS, type Rulebook } from '../../../chaincode/rules/rulebook.js';
import { DAY_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { CarKind, DriverKind } from '../../chargepoint/choices.js';
import type { PriceRow, SessionRow, SignalRow } from '../../datasets/index.js';
import { plugInWallMs, wallClockIn } from '../../datasets/time-series.js';
import { InputError } from '../../runtime/errors.js';
import { seededRandom } from '../../runtime/random.js';
import { type PriceSource, seededPrices, tablePrices } from '../../tso-sim/prices.js';
import { patternSignal, replaySignal, type Signal } from '../../tso-sim/signals.js';
import { defaultDrivers } from '../fleet/index.js';
import { inventedSessions } from '../fleet/invented-sessions.js';
import { inventedSites, LATE_ARRIVAL_MS, type PlannedSites, sitesFrom } from '../fleet/sites.js';
import { type ActivatedPeriod, FEWEST_ISPS, pickActivatedPeriod, WIND_DOWN_MS } from './activated-period.js';
import { DEMO_RATE_BP_PER_MIN, PASS_POWER_W } from './terms.js';

/** For the chargers to connect, pass their trial and be put on their plan. */
const WARM_UP_MS = 11 * MINUTE_MS;
const DISCHARGE_TESTS_MS = 8 * MINUTE_MS;
const DEFAULT_START_MS = Date.UTC(2026, 0, 15, 19);
const INVENTED_CHARGERS = 500;
const WATCHED_CHARGERS = 200;
const WATCHED_RATE_BP_PER_MIN = 10_000;

export interface ScenarioInput {
  readonly seed: number;
  readonly zone: string;
  readonly chargers?: number;
  readonly drivers?: DriverKind;
  readonly cars: CarKind;
  readonly v2gPct?: number;
  readonly meritOffsetW: number;
  readonly isEndless?: boolean;
  /** Of the first activated ISP, where no file sets it. */
  readonly activatedMs?: number;
  readonly signal?: readonly SignalRow[];
  readonly prices?: readonly PriceRow[];
  readonly sessions?: readonly SessionRow[];
}

/** Everything that the outside world does in a demo. */
export interface Scenario extends PlannedSites {
  readonly seed: number;
  readonly rulebook: Rulebook;
  readonly startMs: number;
  readonly activated: ActivatedPeriod;
  readonly signal: Signal;
  readonly prices: PriceSource;
  readonly drivers: DriverKind;
  readonly bidding: { readonly rateBpPerMin: number; readonly maxSizeW?: number };
}

export function scenarioOf(input: ScenarioInput): Scenario {
  const { seed, zone, chargers, drivers = defaultDrivers(input.sessions) } = input;
  const rulebook = RULEBOOKS.pilot;
  const leadMs = rulebook.gateClosureMs + WARM_UP_MS + (input.v2gPct ? DISCHARGE_TESTS_MS : 0);
  const prices = input.prices ? tablePrices(input.prices) : seededPrices(seed);
  const sessions = input.sessions ?? (drivers === 'standing' ? inventedSessions(seed, zone) : undefined);
  const replay = input.signal && replaySignal(input.signal, input.meritOffsetW);
  const step = patternSignal('step', seededRandom(seed, 'signal'));

  const [fromMs, untilMs] = searchedPeriod(input, rulebook);
  const appeal = energyArrivedBy(sessions ?? [], zone, leadMs);
  const activated = replay
    ? pickActivatedPeriod({
        rulebook,
        rateBpPerMin: DEMO_RATE_BP_PER_MIN,
        fromMs,
        untilMs,
        wantedW: replay,
        prices,
        appeal,
      })
    : { startMs: fromMs, endMs: fromMs + FEWEST_ISPS * rulebook.ispMs };
  const startMs = activated.startMs - leadMs;

  const fleet = sessions
    ? sitesFrom({ ...input, sessions, drivers }, { fromMs: startMs, untilMs: activated.endMs }, chargers)
    : inventedSites({ ...input, drivers }, chargers ?? INVENTED_CHARGERS, startMs);
  return {
    seed,
    rulebook,
    startMs,
    activated,
    prices,
    // Real sessions have little to spare, and a larger first bid would use up what the second needs.
    bidding: { rateBpPerMin: DEMO_RATE_BP_PER_MIN, maxSizeW: input.v2gPct ? undefined : sessions && PASS_POWER_W },
    signal: (at) =>
      !input.isEndless && at.tMs >= activated.endMs - WIND_DOWN_MS ? 0 : replay ? replay(at.tMs) : step(at),
    drivers,
    ...fleet,
  };
}

/** By time of day, what the sessions take that begin in the hours before a warm-up. */
function energyArrivedBy(sessions: readonly SessionRow[], zone: string, leadMs: number): (tMs: number) => number {
  const clock = wallClockIn(zone);
  const arrivals = sessions.map((row) => ({ atMs: plugInWallMs(row, clock) % DAY_MS, energyWh: row.energyWh }));
  return (tMs) => {
    const startMs = clock.wallMs(tMs - leadMs);
    const recent = arrivals.filter(({ atMs }) => (startMs - atMs) % DAY_MS < LATE_ARRIVAL_MS);
    return recent.reduce((sumWh, { energyWh }) => sumWh + energyWh, 0);
  };
}

/** Short ISPs and small bids, so that a visitor sees a verdict every minute, from a fleet of any size. */
export function watchableScenario(
  input: Pick<ScenarioInput, 'seed' | 'zone' | 'chargers' | 'drivers' | 'cars' | 'v2gPct'>,
  nowMs: number,
): Scenario {
  const { seed, chargers = WATCHED_CHARGERS, drivers = defaultDrivers(undefined) } = input;
  const timing = { ispMs: 5 * MINUTE_MS, gateClosureMs: MINUTE_MS, closeAfterMs: 60 * MINUTE_MS };
  const rulebook = {
    ...RULEBOOKS.pilot,
    name: 'demo',
    ...timing,
    minBidW: 10_000,
    bidStepW: 10_000,
    minToleranceW: 2_000,
  };
  const firstIspMs = periodStartMs(nowMs, rulebook.ispMs);
  const startMs = firstIspMs - rulebook.ispMs;
  return {
    seed,
    rulebook,
    startMs,
    // The chart opens on an activation that is under way.
    activated: { startMs: firstIspMs + 4 * MINUTE_MS, endMs: Number.POSITIVE_INFINITY },
    prices: seededPrices(seed),
    bidding: { rateBpPerMin: WATCHED_RATE_BP_PER_MIN },
    signal: patternSignal('step', seededRandom(seed, 'signal')),
    drivers,
    ...inventedSites({ ...input, drivers }, chargers, startMs),
  };
}

/** The time that both the signal and the prices cover. */
function searchedPeriod(
  { signal, prices, activatedMs = DEFAULT_START_MS }: ScenarioInput,
  { ispMs }: Rulebook,
): [fromMs: number, untilMs: number] {
  const pricedFromMs = prices?.[0]?.startMs ?? 0;
  const pricedUntilMs = (prices?.at(-1)?.startMs ?? Number.POSITIVE_INFINITY) + ispMs;
  if (signal === undefined) {
    const settles = (row: PriceRow, i: number): boolean =>
      row.upCentsPerMWh !== null && prices?.[i + 1]?.downCentsPerMWh != null;
    const startMs = periodStartMs((prices?.find(settles) ?? prices?.[0])?.startMs ?? activatedMs, ispMs);
    return [startMs, startMs];
  }
  const [fromMs, untilMs] = [signal[0]?.tMs ?? 0, signal.at(-1)?.tMs ?? 0];
  if (pricedFromMs > untilMs || pricedUntilMs <= fromMs) {
    const span = (startMs: number, endMs: number): string =>
      `${new Date(startMs).toISOString()} to ${new Date(endMs).toISOString()}`;
    throw new InputError(
      `--signal covers ${span(fromMs, untilMs)} and --prices ${span(pricedFromMs, pricedUntilMs)}; they must overlap`,
    );
  }
  return [Math.max(fromMs, pricedFromMs), Math.min(untilMs, pricedUntilMs)];
}
