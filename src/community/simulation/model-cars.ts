import type { Order } from '../../../chaincode/community/rules/order.js';
import type { Reading } from '../../../chaincode/community/rules/reading.js';
import type { MemberView } from '../../../chaincode/community/view.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, periodStartMs, sumOf } from '../../../chaincode/rules/units.js';
import type { WallClock } from '../../datasets/time-series.js';
import { groupedBy } from '../../datasets/values/grouped.js';
import { normal, seededRandom } from '../../runtime/random.js';
import { carOrders } from '../member/car-orders.js';
import { drawsWh } from '../member/car-requests.js';
import type { Strategy } from '../member/trader.js';

const [SLOW_W, FAST_W] = [3_000, 43_000];
const FAST_EVERY = 5;
const MOST_NEED_WH = 0.6 * 36_000;
const [ARRIVAL_MS, DEPARTURE_MS, SPREAD_MS] = [18 * HOUR_MS, 32 * HOUR_MS, 24 * MINUTE_MS];
/** A driver who lacks more is short. */
const SHORT_WH = 100;

/** Their chargers together fit one member's connection. */
const CARS_A_MEMBER = 150;

export interface Stay {
  /** Counted from 1. */
  readonly car: number;
  readonly arrivesMs: number;
  readonly leavesMs: number;
  readonly needWh: number;
  readonly fullW: number;
}

/** Each car comes home on every night that lies wholly in the period. */
export function nightlyStays(
  vehicles: number,
  fromMs: number,
  untilMs: number,
  clock: WallClock,
  seed: number,
): Stay[] {
  const random = seededRandom(seed, 'stays');
  const stays: Stay[] = [];
  for (let dayMs = periodStartMs(clock.wallMs(fromMs), DAY_MS); dayMs < clock.wallMs(untilMs); dayMs += DAY_MS)
    for (let car = 1; car <= vehicles; car++) {
      const around = (timeMs: number): number =>
        Math.round(clock.instantMs(dayMs + timeMs) + SPREAD_MS * normal(random));
      const times = { arrivesMs: around(ARRIVAL_MS), leavesMs: around(DEPARTURE_MS) };
      stays.push({
        car,
        ...times,
        needWh: Math.round(MOST_NEED_WH * random()),
        fullW: car % FAST_EVERY === 0 ? FAST_W : SLOW_W,
      });
    }
  return stays.filter(({ arrivesMs, leavesMs }) => arrivesMs >= fromMs && leavesMs <= untilMs);
}

/** The stays of each member that charges cars, by its name. */
export function fleetsOf(stays: readonly Stay[]): Map<string, Stay[]> {
  const isOne = stays.every(({ car }) => car <= CARS_A_MEMBER);
  return groupedBy(stays, ({ car }) => (isOne ? 'cars' : `cars-${Math.ceil(car / CARS_A_MEMBER)}`));
}

/** Ideal cars behind one meter. They draw exactly what is cleared, and with no market they charge at once. */
export class ModelCars implements Strategy {
  /** With the id of their order. */
  private readonly stays: (Stay & { readonly id: number; leftWh: number })[];
  private readonly readings = new Map<number, Reading>();
  private importWh = 0;

  constructor(
    stays: readonly Stay[],
    private readonly roundMs: number,
  ) {
    this.stays = stays.map((stay, i) => ({ ...stay, id: i + 1, leftWh: stay.needWh }));
  }

  get driversShort(): number {
    return this.stays.filter(({ leftWh }) => leftWh > SHORT_WH).length;
  }

  /** Charges for a whole round at its start. `view` is null with no market. */
  deliver(startMs: number, view: MemberView | null): void {
    const round = view?.rounds.find((one) => one.startMs === startMs);
    const cleared = round && drawsWh(round);
    const drawnWh = sumOf(this.stays, (stay) => {
      const connectedMs = Math.min(stay.leavesMs, startMs + this.roundMs) - Math.max(stay.arrivesMs, startMs);
      if (connectedMs <= 0) return 0;
      const wantedWh = view ? (cleared?.get(stay.id) ?? 0) : stay.leftWh;
      const drawWh = Math.min(wantedWh, stay.leftWh, Math.round((stay.fullW * connectedMs) / HOUR_MS));
      stay.leftWh -= drawWh;
      return drawWh;
    });
    const start = { importWh: this.importWh, exportWh: 0 };
    this.importWh += drawnWh;
    this.readings.set(startMs, { start, end: { ...start, importWh: this.importWh } });
  }

  orders(startMs: number, view: MemberView, nowMs: number): Order[] {
    const cars = this.stays
      .filter(({ arrivesMs, leavesMs }) => arrivesMs <= nowMs && leavesMs >= startMs + this.roundMs)
      .map(({ id, leftWh, leavesMs, fullW }) => ({ id, needWh: leftWh, deadlineMs: leavesMs, fullW, leastW: 0 }));
    return carOrders({ cars, unsteeredWh: 0 }, startMs, view);
  }

  reading(startMs: number): Reading | null {
    return this.readings.get(startMs) ?? null;
  }
}
