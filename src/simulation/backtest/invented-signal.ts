import { DAY_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import type { SignalRow } from '../../datasets/index.js';
import { normal, seededRandom } from '../../runtime/random.js';

const SPREAD_W = 80e6;
/** From one minute to the next, so that it keeps its direction for about half an hour. */
const PERSISTENCE = 0.96;

/** A national series that wanders about zero, by the minute. */
export function inventedSignal(seed: number, fromMs: number, days: number): SignalRow[] {
  const random = seededRandom(seed, 'national signal');
  let powerW = 0;
  return Array.from({ length: (days * DAY_MS) / MINUTE_MS }, (_, minute) => {
    powerW = Math.round(PERSISTENCE * powerW + Math.sqrt(1 - PERSISTENCE ** 2) * SPREAD_W * normal(random));
    return { tMs: fromMs + minute * MINUTE_MS, powerW };
  });
}
