import { DIRECTIONS, type Direction } from '../../../chaincode/rules/bid.js';
import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { BASIS_POINTS, HOUR_MS } from '../../../chaincode/rules/units.js';
import { deviationsFor, inSteps, kW, type Sizing } from '../planning/bid-size.js';
import type { CohortColumns } from '../planning/projection.js';
import { drawSign, type Horizon, QUARTER_MS, type QuarterRoom, roomAhead } from './room-ahead.js';

/** Cars stay about a night, so what the pool does earlier than this hardly bears on an award. */
export const ROOM_KEPT_MS = 8 * HOUR_MS;

/** Of an award. A bid that takes less than this of its room does no harm. */
const HARMLESS_SHARE = 0.02;

/** The margin and the gap give way to an award. The room itself does not: the drivers' promises are in it. */
export function withObligation(sizing: Sizing, obligedW: number, rulebook: Rulebook): Sizing {
  if (sizing.sizeW >= obligedW) return sizing;
  const sizeW = Math.max(sizing.sizeW, inSteps(rulebook, Math.min(obligedW, sizing.roomW)));
  const outcome =
    sizeW >= obligedW
      ? 'which the room holds without the margin, so that is bid'
      : `but the room holds only ${kW(sizeW)}, so the fee is cut`;
  return { ...sizing, sizeW, why: `${sizing.why} An award obliges ${kW(obligedW)}, ${outcome}.` };
}

export interface Commitments extends Horizon {
  readonly ispStartMs: number;
  readonly ispMs: number;
  readonly riskPct: number;
  readonly activatedBp: number;
  obligedW(tMs: number, direction: Direction): number;
  /** The bids before the ISP. */
  boundW(tMs: number, direction: Direction): number;
}

/** Cuts a bid back to what is owed if, activated in full, it would leave a later quarter of an award without its margin. */
export function keepingRoom(
  sizing: Sizing,
  direction: Direction,
  columns: CohortColumns,
  commitments: Commitments,
): Sizing {
  const { ispStartMs, ispMs, obligedW, boundW } = commitments;
  const owedW = obligedW(ispStartMs, direction);
  if (sizing.sizeW <= owedW) return sizing;
  const runWith = (sizeW: number): QuarterRoom[] =>
    roomAhead(columns, commitments, (tMs) => {
      const laterW = (obligedW(tMs, direction) * commitments.activatedBp) / BASIS_POINTS;
      const holdsIsp = tMs < ispStartMs + ispMs && tMs + QUARTER_MS > ispStartMs;
      return drawSign(direction) * (holdsIsp ? sizeW : tMs < ispStartMs ? boundW(tMs, direction) : laterW);
    });
  const lackW = ({ startMs, roomW, spreadW }: QuarterRoom, sold: Direction): number =>
    startMs > ispStartMs && obligedW(startMs, sold) > 0
      ? obligedW(startMs, sold) + deviationsFor(commitments.riskPct) * spreadW[sold] - roomW[sold]
      : 0;
  const withBid = runWith(sizing.sizeW);
  if (withBid.every((quarter) => DIRECTIONS.every((sold) => lackW(quarter, sold) <= 0))) return sizing;
  const isHarmed = runWith(owedW).some((quarter, i) =>
    DIRECTIONS.some(
      (sold) =>
        lackW(withBid[i] ?? quarter, sold) >
        Math.max(0, lackW(quarter, sold) + HARMLESS_SHARE * obligedW(quarter.startMs, sold)),
    ),
  );
  if (!isHarmed) return sizing;
  const why = `${sizing.why} It is cut to ${kW(owedW)}, to keep the room for capacity that is awarded later.`;
  return { ...sizing, sizeW: owedW, why };
}
