import { Info, type Zone } from 'luxon';
import { DAY_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';

/** A local time in the hour that comes twice when the clocks go back. */
export interface RepeatedTime {
  firstMs: number;
  secondMs: number;
}

/** UTC ms, or the two instants that a local time may stand for. */
export type Moment = number | RepeatedTime;

/** Clocks change on a quarter of an hour. */
const CHANGE_STEP_MS = 15 * MINUTE_MS;

/** Turns the local times of one zone into UTC. Asking luxon for each row would take most of the reading time. */
export class LocalClock {
  private readonly zone: Zone;
  private readonly offsetsMs = new Map<number, number>();

  constructor(zoneName: string) {
    this.zone = Info.normalizeZone(zoneName);
  }

  /** `localMs` is the local time counted as if it were UTC. Undefined in the hour that the clocks skip. */
  toMoment(localMs: number): Moment | undefined {
    const beforeMs = this.offsetMs(localMs - DAY_MS, DAY_MS);
    const afterMs = this.offsetMs(localMs + 2 * DAY_MS, DAY_MS);
    if (beforeMs === afterMs) return localMs - beforeMs;
    const [firstMs, secondMs] = [beforeMs, afterMs]
      .filter((offsetMs) => this.offsetMs(localMs - offsetMs, CHANGE_STEP_MS) === offsetMs)
      .map((offsetMs) => localMs - offsetMs);
    return firstMs === undefined || secondMs === undefined ? firstMs : { firstMs, secondMs };
  }

  offsetAtMs(utcMs: number): number {
    const dayMs = this.offsetMs(utcMs, DAY_MS);
    return dayMs === this.offsetMs(utcMs + DAY_MS, DAY_MS) ? dayMs : this.offsetMs(utcMs, CHANGE_STEP_MS);
  }

  /** The offset at the start of the step that holds `utcMs`. */
  private offsetMs(utcMs: number, stepMs: number): number {
    const step = Math.floor(utcMs / stepMs) * (stepMs / CHANGE_STEP_MS);
    let offsetMs = this.offsetsMs.get(step);
    if (offsetMs === undefined) {
      offsetMs = this.zone.offset(step * CHANGE_STEP_MS) * MINUTE_MS;
      this.offsetsMs.set(step, offsetMs);
    }
    return offsetMs;
  }
}
