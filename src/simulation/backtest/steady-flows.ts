import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { type LineReading, lineReading, readMeter } from '../../chargepoint/meter.js';
import type { Outlet } from '../../chargepoint/outlet.js';
import type { Random } from '../../runtime/random.js';

/** The columns of an outlet's row, which fills one cache line. */
const [UNTIL_MS, POOL_W, DRAW_W, LINE_A, LIFETIME_WH, NOTED_MS, GAIN, NOISE, ROW] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
/** No reading is older. */
const MOST_AGE_MS = 3_000;

/** What flows at many outlets. Each is asked again only when that may have changed, which spares most visits to memory. */
export class SteadyFlows {
  private readonly outlets: (Outlet | undefined)[] = [];
  private readonly freePlaces: number[] = [];
  private rows = new Float64Array(0);

  /** Gives its place. */
  add(outlet: Outlet): number {
    const place = this.freePlaces.pop() ?? this.outlets.length;
    this.outlets[place] = outlet;
    if (this.rows.length <= place * ROW) {
      const grown = new Float64Array(2 * (place + 1) * ROW);
      grown.set(this.rows);
      this.rows = grown;
    }
    this.rows[place * ROW + GAIN] = outlet.hardware.meterGain;
    this.rows[place * ROW + NOISE] = outlet.hardware.meterNoise;
    this.changed(place);
    return place;
  }

  remove(place: number): void {
    this.outlets[place] = undefined;
    this.rows[place * ROW + UNTIL_MS] = Number.POSITIVE_INFINITY;
    this.rows[place * ROW + POOL_W] = 0;
    this.freePlaces.push(place);
  }

  changed(place: number): void {
    this.rows[place * ROW + UNTIL_MS] = 0;
  }

  /** The true draw of the cars whose owners gave permission. */
  poolDrawW(nowMs: number): number {
    const { rows, outlets } = this;
    let sumW = 0;
    for (let place = 0; place < outlets.length; place++) {
      if (nowMs >= (rows[place * ROW + UNTIL_MS] as number)) this.note(place, nowMs);
      sumW += rows[place * ROW + POOL_W] as number;
    }
    return sumW;
  }

  read(place: number, nowMs: number, noise: Random): LineReading {
    const at = (column: number): number => this.rows[place * ROW + column] as number;
    if (nowMs >= at(UNTIL_MS)) this.note(place, nowMs);
    const sinceMs = nowMs - at(NOTED_MS);
    if (sinceMs < MOST_AGE_MS || at(DRAW_W) < 0) return readMeter(this.outlets[place] as Outlet, nowMs, noise);
    const lifetimeWh = at(LIFETIME_WH) + (at(DRAW_W) * sinceMs) / HOUR_MS;
    const meter = { meterGain: at(GAIN), meterNoise: at(NOISE) };
    return lineReading({ drawW: at(DRAW_W), lineA: at(LINE_A) }, lifetimeWh, meter, noise);
  }

  private note(place: number, nowMs: number): void {
    const outlet = this.outlets[place] as Outlet;
    const untilMs = outlet.steadyUntilMs(nowMs);
    const { drawW = 0, lineA = 0, visit } = outlet.charge ?? {};
    this.rows.set([untilMs, visit?.permits ? drawW : 0, drawW, lineA, outlet.lifetimeWh, nowMs], place * ROW);
  }
}
