import { RULEBOOKS, type Rulebook } from '../../chaincode/rules/rulebook.js';
import { MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import type { Site } from '../chargepoint/fleet.js';
import { inventedSite } from '../chargepoint/invented-visits.js';
import type { PriceRow, SessionRow, SignalRow } from '../datasets/index.js';
import { InputError } from '../runtime/errors.js';
import { pick, seededRandom } from '../runtime/random.js';
import { type PriceSource, seededPrices, tablePrices } from '../tso-sim/prices.js';
import { patternSignal, replaySignal, type Signal } from '../tso-sim/signals.js';
import { DEMO_RATE_BP_PER_MIN } from './demo-terms.js';
import { chargersForAMegawatt, FoldedSessions, replayVisit } from './replayed-visits.js';
import { FEWEST_ISPS, pickStretch, type Stretch, WIND_DOWN_MS } from './stretch.js';

/** For the chargers to connect, be put on their plan and show that they follow it. */
const WARM_UP_MS = 8 * MINUTE_MS;
const DEFAULT_START_MS = Date.UTC(2026, 0, 15, 19);
const INVENTED_CHARGERS = 500;
const WATCHED_CHARGERS = 200;

export interface ScenarioInput {
  readonly seed: number;
  readonly zone: string;
  readonly chargers?: number;
  readonly meritOffsetW: number;
  readonly isEndless?: boolean;
  readonly signal?: readonly SignalRow[];
  readonly prices?: readonly PriceRow[];
  readonly sessions?: readonly SessionRow[];
}

/** Everything that the outside world does in a demo. */
export interface Scenario {
  readonly seed: number;
  readonly rulebook: Rulebook;
  readonly startMs: number;
  readonly stretch: Stretch;
  readonly signal: Signal;
  readonly prices: PriceSource;
  readonly chargers: number;
  readonly rateBpPerMin: number;
  siteOf(chargerIndex: number): Pick<Site, 'isDc' | 'visits'>;
}

export function scenarioOf(input: ScenarioInput): Scenario {
  const { seed } = input;
  const rulebook = RULEBOOKS.pilot;
  const leadMs = rulebook.gateClosureMs + WARM_UP_MS;
  const prices = input.prices ? tablePrices(input.prices) : seededPrices(seed);
  const sessions = input.sessions && new FoldedSessions(input.sessions, input.zone);
  const replay = input.signal && replaySignal(input.signal, input.meritOffsetW);
  const step = patternSignal('step', seededRandom(seed, 'signal'));

  const [fromMs, untilMs] = searchedPeriod(input, rulebook);
  const appeal = (startMs: number): number => {
    const stays = sessions?.during(startMs, startMs + 1) ?? [];
    return stays.reduce((sumWh, stay) => sumWh + stay.energyWh, 0) / Math.max(1, stays.length);
  };
  const stretch = replay
    ? pickStretch({ rulebook, fromMs, untilMs, wantedW: replay, prices, appeal })
    : { startMs: fromMs, endMs: fromMs + FEWEST_ISPS * rulebook.ispMs };
  const startMs = stretch.startMs - leadMs;

  const stays = sessions?.during(startMs, stretch.endMs);
  if (stays?.length === 0) throw new InputError('--sessions: no session is plugged in at the time of day of the demo');
  return {
    seed,
    rulebook,
    startMs,
    stretch,
    prices,
    rateBpPerMin: DEMO_RATE_BP_PER_MIN,
    signal: (at) =>
      !input.isEndless && at.tMs >= stretch.endMs - WIND_DOWN_MS ? 0 : replay ? replay(at.tMs) : step(at),
    chargers:
      input.chargers ??
      (stays ? chargersForAMegawatt(stays, stretch.endMs, seededRandom(seed, 'fleet size')) : INVENTED_CHARGERS),
    siteOf(index): Pick<Site, 'isDc' | 'visits'> {
      const random = seededRandom(seed, `visits/${index}`);
      return stays
        ? { visits: [[replayVisit(pick(random, stays), random)].values()] }
        : inventedSite(seed, index, startMs);
    },
  };
}

/** Short ISPs and small bids, so that a visitor sees a verdict every minute, from a fleet of any size. */
export function watchableScenario(seed: number, nowMs: number, chargers = WATCHED_CHARGERS): Scenario {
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
    stretch: { startMs: firstIspMs + 4 * MINUTE_MS, endMs: Number.POSITIVE_INFINITY },
    prices: seededPrices(seed),
    rateBpPerMin: 2 * DEMO_RATE_BP_PER_MIN,
    signal: patternSignal('step', seededRandom(seed, 'signal')),
    chargers,
    siteOf: (index) => inventedSite(seed, index, startMs),
  };
}

/** The time that both the signal and the prices cover. */
function searchedPeriod({ signal, prices }: ScenarioInput, { ispMs }: Rulebook): [fromMs: number, untilMs: number] {
  const pricedFromMs = prices?.[0]?.startMs ?? 0;
  const pricedUntilMs = (prices?.at(-1)?.startMs ?? Number.POSITIVE_INFINITY) + ispMs;
  if (signal === undefined) {
    const settles = (row: PriceRow, i: number): boolean =>
      row.upCentsPerMWh !== null && prices?.[i + 1]?.downCentsPerMWh != null;
    const startMs = periodStartMs((prices?.find(settles) ?? prices?.[0])?.startMs ?? DEFAULT_START_MS, ispMs);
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
