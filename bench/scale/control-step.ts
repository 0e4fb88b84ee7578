import { HOUR_MS } from '../../chaincode/rules/units.js';
import { controlStep, MAX_LIMIT_MS } from '../../src/bsp/control/control-step.js';
import { connectorOf, newCharger } from '../../src/bsp/pool/charger.js';
import { type Expected, Session } from '../../src/bsp/pool/session.js';
import { blankRecord } from '../../src/bsp/pool/trials/track-record.js';
import { between, seededRandom } from '../../src/runtime/random.js';
import { median } from './measure.js';

const [WARM_UP, MEASURED] = [10, 15];
const NOW_MS = Date.UTC(2026, 0, 15);

/** One step that has to rank every vehicle, and move most of them. */
export function controlStepMs(vehicles: number): number {
  const random = seededRandom(1, 'control step');
  const pool = Array.from({ length: vehicles }, (_, index): Expected => {
    const arrival = { id: `${index}`, chargerId: `${index}`, connectorId: 1, areaId: null, driver: null };
    const { expected } = new Session(
      { ...arrival, pluggedMs: NOW_MS },
      connectorOf(newCharger(arrival.id, blankRecord()), 1),
      NOW_MS,
    );
    return Object.assign(expected, {
      steps: { ...expected.steps, wattsPerLevel: 690, fullW: 11_040 },
      limit: { level: 11, wattsPerLevel: 690, isDc: false, untilMs: NOW_MS + HOUR_MS },
      expectedW: 7_590,
      likelyWh: 30_000,
      latestStartMs: NOW_MS + 9 * HOUR_MS,
      releaseMs: Math.round(NOW_MS + between(random, 2, 9) * HOUR_MS),
      isReachable: true,
      isMovable: true,
      mayPause: true,
      longestLimitMs: MAX_LIMIT_MS,
    });
  });
  const timesMs = Array.from({ length: WARM_UP + MEASURED }, () => {
    const startedMs = performance.now();
    const { length } = controlStep(
      pool,
      { type: 'track', drawW: 5_000 * vehicles, deadbandW: 0, mayDischarge: false },
      NOW_MS,
    );
    if (length < vehicles / 2) throw new Error(`the step moved only ${length} of ${vehicles} vehicles`);
    return performance.now() - startedMs;
  });
  return Math.round(100 * median(timesMs.slice(WARM_UP))) / 100;
}
