import type { Direction } from '../../../chaincode/rules/bid.js';
import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { periodStartMs } from '../../../chaincode/rules/units.js';
import type { OperatorData } from '../operator-data.js';
import type { Sizing } from '../planning/bid-size.js';
import { cohortOf, type ExpectedVehicle } from '../planning/cohort.js';
import { CohortColumns } from '../planning/projection.js';
import type { Pool } from '../pool/pool.js';
import type { GatewaySettings } from '../settings.js';
import type { Bids } from '../tso/bids.js';
import type { Awards } from './awards.js';
import { headroomOf } from './headroom.js';
import { keepingRoom, ROOM_KEPT_MS, withObligation } from './keep-room.js';
import { QUARTER_MS } from './room-ahead.js';
import { USUALLY_ACTIVATED_BP } from './settings.js';

type Sizings = Readonly<Record<Direction, Sizing>>;

export interface ObligationsDeps extends Pick<OperatorData, 'areaOf'> {
  readonly settings: GatewaySettings;
  readonly pool: Pool;
  readonly awards: Awards;
  readonly bids: Bids;
}

interface Occasion {
  readonly vehicles: readonly ExpectedVehicle[];
  readonly barredAreas: ReadonlySet<string | null>;
  readonly ispStartMs: number;
  readonly rulebook: Rulebook;
  readonly nowMs: number;
}

/** What awards mean for the energy bids: at least their size while they last, and before that none that spends their room. */
export class Obligations {
  /** Looking hours ahead is dear, so it is done again only for another ISP or another size. */
  private readonly lastLooks = new Map<Direction, { ispStartMs: number; sizeW: number; kept: Sizing | null }>();

  constructor(private readonly deps: ObligationsDeps) {}

  obligedW(tMs: number, direction: Direction): number {
    return this.deps.awards.obligedW(tMs, direction);
  }

  bind(free: Sizings, occasion: Occasion): Sizings {
    const { settings, pool, awards, bids, areaOf } = this.deps;
    const { vehicles, barredAreas, ispStartMs, rulebook, nowMs } = occasion;
    const soldUntilMs = awards.soldUntilMs(ispStartMs, ispStartMs + ROOM_KEPT_MS);
    if (soldUntilMs === null) return free;
    const commitments = {
      fromMs: periodStartMs(nowMs + QUARTER_MS - 1, QUARTER_MS),
      untilMs: Math.min(soldUntilMs, ispStartMs + ROOM_KEPT_MS),
      headroomW: headroomOf(settings, areaOf),
      ispStartMs,
      ispMs: rulebook.ispMs,
      riskPct: settings.bidding.riskPct,
      activatedBp: settings.capacity?.activatedBp ?? USUALLY_ACTIVATED_BP,
      obligedW: (tMs: number, direction: Direction) => awards.obligedW(tMs, direction),
      boundW: (tMs: number, direction: Direction) => bids.boundW(periodStartMs(tMs, rulebook.ispMs), direction),
    };
    let columns: CohortColumns | undefined;
    const cohort = (): CohortColumns => {
      const terms = { barredAreas, mostPausedW: 0 };
      columns ??= new CohortColumns(cohortOf(vehicles, pool.habits.history, nowMs, commitments.untilMs, terms));
      return columns;
    };
    const bound = (direction: Direction): Sizing => {
      const [sizing, obligedW] = [free[direction], awards.obligedW(ispStartMs, direction)];
      if (sizing.sizeW <= obligedW) return withObligation(sizing, obligedW, rulebook);
      const last = this.lastLooks.get(direction);
      if (last?.ispStartMs === ispStartMs && last.sizeW === sizing.sizeW && (last.kept?.sizeW ?? obligedW) === obligedW)
        return last.kept ?? sizing;
      const kept = keepingRoom(sizing, direction, cohort(), commitments);
      this.lastLooks.set(direction, { ispStartMs, sizeW: sizing.sizeW, kept: kept === sizing ? null : kept });
      return kept;
    };
    return { up: bound('up'), down: bound('down') };
  }
}
