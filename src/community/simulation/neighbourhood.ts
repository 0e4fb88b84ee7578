import { FixedOffsetZone } from 'luxon';
import { MAX_CONNECTION_W } from '../../../chaincode/community/rules/terms.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { HomeRow } from '../../datasets/index.js';
import { type WallClock, wallClockIn } from '../../datasets/time-series.js';
import { groupedBy } from '../../datasets/values/grouped.js';
import { stepsOf } from '../../datasets/values/steps.js';
import { InputError } from '../../runtime/errors.js';
import { between, normal, seededRandom } from '../../runtime/random.js';

const MAX_DAYS = 400;
const MAX_HOME_ROUNDS = 20_000_000;

export interface HomeLoad {
  readonly name: string;
  /** Consumption less solar, in each round. */
  readonly loadsWh: Float64Array;
}

/** What the homes would draw with no battery. */
export interface Neighbourhood {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly roundMs: number;
  /** Between the rows of its file. */
  readonly stepMs: number;
  readonly homes: readonly HomeLoad[];
  /** The share of the homes' time that no row covers, and that counts as no load. */
  readonly missingShare: number;
}

/** A row holds until its home's next, but for no longer than that home's usual step. */
export function neighbourhoodOf(rows: readonly HomeRow[], roundMs: number): Neighbourhood {
  const byHome = groupedBy(rows, ({ home }) => home);
  const stepsMs = new Map(
    [...byHome].map(([name, own]) => [name, stepsOf([own.map(({ tMs }) => tMs)]).stepMs ?? roundMs]),
  );
  const stepMs = Math.max(...stepsMs.values());
  const fromMs = periodStartMs(rows[0]?.tMs ?? 0, roundMs);
  const lastMs = Math.max(...[...byHome].map(([name, own]) => (own.at(-1)?.tMs ?? 0) + (stepsMs.get(name) ?? 0)));
  const rounds = Math.ceil((lastMs - fromMs) / roundMs);
  if (stepMs > HOUR_MS)
    throw new InputError('--homes: its rows are over an hour apart, which is too coarse for a market');
  if (lastMs - fromMs > MAX_DAYS * DAY_MS || rounds * byHome.size > MAX_HOME_ROUNDS)
    throw new InputError(
      `--homes: ${byHome.size} homes over ${rounds} rounds; the limits are ${MAX_DAYS} days, and ${MAX_HOME_ROUNDS} for homes times rounds`,
    );

  let coveredMs = 0;
  const homes = [...byHome].map(([name, own]) => {
    const loadsWh = new Float64Array(rounds);
    for (const [i, { tMs, consumptionW, solarW }] of own.entries()) {
      if (Math.abs(consumptionW - solarW) > MAX_CONNECTION_W / 2)
        throw new InputError(
          `--homes: ${name} has over ${MAX_CONNECTION_W / 2e6} MW at ${new Date(tMs).toISOString()}; check the unit`,
        );
      const untilMs = Math.min(own[i + 1]?.tMs ?? lastMs, tMs + (stepsMs.get(name) ?? 0));
      coveredMs += untilMs - tMs;
      for (let startMs = periodStartMs(tMs, roundMs); startMs < untilMs; startMs += roundMs) {
        const [round, hours] = [
          (startMs - fromMs) / roundMs,
          (Math.min(untilMs, startMs + roundMs) - Math.max(tMs, startMs)) / HOUR_MS,
        ];
        loadsWh[round] = (loadsWh[round] ?? 0) + (consumptionW - solarW) * hours;
      }
    }
    return { name, loadsWh };
  });
  const missingShare = 1 - coveredMs / (homes.length * rounds * roundMs);
  return { fromMs, untilMs: fromMs + rounds * roundMs, roundMs, stepMs, homes, missingShare };
}

/** The zone in which the homes live: the given one, unless the file's own offset says otherwise. */
export function zoneOf([first]: readonly HomeRow[], zone: string): string {
  if (first?.wallOffsetMs === undefined || wallClockIn(zone).wallMs(first.tMs) === first.tMs + first.wallOffsetMs)
    return zone;
  return FixedOffsetZone.instance(first.wallOffsetMs / MINUTE_MS).name;
}

/** A home with peaks in the morning and the evening; every other one has solar panels. Gives its W at a time. */
export function inventedHome(seed: number, index: number, clock: WallClock): (tMs: number) => Omit<HomeRow, 'tMs'> {
  const random = seededRandom(seed, `home/${index}`);
  const [size, shiftH, peakSolarW] = [between(random, 0.6, 1.6), normal(random) / 2, between(random, 3_000, 6_000)];
  const home = `home-${String(index + 1).padStart(2, '0')}`;
  const noiseIn = (stream: string, tMs: number, periodMs: number): number =>
    seededRandom(seed, `${stream}/${Math.floor(tMs / periodMs)}`)();
  return (tMs) => {
    const hour = (clock.wallMs(tMs) % DAY_MS) / HOUR_MS;
    const bump = (atH: number, widthH: number): number => Math.exp(-(((hour - shiftH - atH) / widthH) ** 2));
    const usualW = size * (220 + 450 * bump(7.5, 1.2) + 250 * bump(13, 3) + 900 * bump(19, 2.2));
    const sun = Math.max(0, Math.sin(((hour - 6.5) / 14) * Math.PI)) ** 1.5;
    const sky =
      (0.45 + 0.55 * noiseIn('day', clock.wallMs(tMs), DAY_MS)) * (0.8 + 0.2 * noiseIn('cloud', tMs, HOUR_MS / 4));
    return {
      home,
      consumptionW: Math.round(usualW * (0.6 + 0.8 * noiseIn(home, tMs, HOUR_MS / 4))),
      solarW: index % 2 === 0 ? Math.round(peakSolarW * sun * sky) : 0,
    };
  };
}

const INVENTED = { homes: 20, days: 7, firstWallMs: Date.UTC(2026, 4, 4), stepMs: HOUR_MS / 4 };

export function inventedRows(seed: number, clock: WallClock): HomeRow[] {
  const homes = Array.from({ length: INVENTED.homes }, (_, index) => inventedHome(seed, index, clock));
  return Array.from({ length: (INVENTED.days * DAY_MS) / INVENTED.stepMs }, (_, step) => {
    const tMs = clock.instantMs(INVENTED.firstWallMs) + step * INVENTED.stepMs;
    return homes.map((home) => ({ tMs, ...home(tMs) }));
  }).flat();
}
