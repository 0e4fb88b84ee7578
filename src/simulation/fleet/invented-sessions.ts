import { clamp, HOUR_MS } from '../../../chaincode/rules/units.js';
import type { SessionRow } from '../../datasets/index.js';
import { wallClockIn } from '../../datasets/time-series.js';
import { between, normal, pick, seededRandom } from '../../runtime/random.js';

const USERS = 600;
const DAYS = 16 * 7;
/** A Monday. */
const FIRST_DAY_MS = Date.UTC(2025, 8, 1);
const POWERS_W = [3_500, 7_000, 10_500];
const ERRAND_SHARE = 0.2;

/** What a file of home charging might hold: people with habits of their own, who do not always keep to them. */
export function inventedSessions(seed: number, zone: string): SessionRow[] {
  const { instantMs } = wallClockIn(zone);
  const sessions: SessionRow[] = [];
  for (let user = 1; user <= USERS; user++) {
    const random = seededRandom(seed, `user/${user}`);
    const [dailyChance, homeHour, awayHour] = [
      between(random, 0.2, 0.8),
      between(random, 16, 21),
      between(random, 6.5, 9),
    ];
    const [usualWh, maxPowerW] = [between(random, 5_000, 18_000), pick(random, POWERS_W)];
    for (let day = 0, freeHour = 0; day < DAYS; day++) {
      if (random() > dailyChance) continue;
      const isErrand = random() < ERRAND_SHARE;
      const inHour = 24 * day + (isErrand ? between(random, 9, 18) : homeHour + 1.8 * normal(random));
      const lieIn = (day + 1) % 7 >= 5 ? between(random, 1, 6) : Math.abs(normal(random));
      const outHour = isErrand ? inHour + between(random, 0.5, 5) : 24 * (day + 1) + awayHour + lieIn;
      if (inHour < freeHour || outHour < inHour + 0.5) continue;
      freeHour = outHour;
      const mostWh = Math.min(65_000, maxPowerW * (outHour - inHour));
      sessions.push({
        plugInMs: instantMs(FIRST_DAY_MS + Math.round(inHour * HOUR_MS)),
        plugOutMs: instantMs(FIRST_DAY_MS + Math.round(outHour * HOUR_MS)),
        energyWh: Math.round(clamp(usualWh * Math.exp(0.6 * normal(random)), 500, mostWh)),
        maxPowerW,
        userId: String(user),
        chargerId: null,
      });
    }
  }
  return sessions.sort((a, b) => a.plugInMs - b.plugInMs);
}
