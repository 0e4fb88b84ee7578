import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import type { Metered } from '../../edge.js';
import { MAX_METER_ERROR_PCT } from './track-record.js';

/** Under this, the rounding of a register is too large a part. */
const LEAST_COMPARED_WH = 15;
const STEADY_SHARE = 0.1;

interface Tally {
  registeredWh: number;
  byPowerWh: number;
}

/** Compares power with the energy register over a minute or two. */
export class RegisterCheck {
  private last: { takenMs: number; drawW: number; registerWh: number } | null = null;
  /** Between like readings. While the power changes, no one knows what flowed. */
  private readonly steady: Tally = { registeredWh: 0, byPowerWh: 0 };
  /** The register has stood still while the car charged. */
  private isCoarse = false;
  /** From the register's first move: up to now, and up to its last move. */
  private running: (Tally & { doubtWh: number }) | null = null;
  private moved: (Tally & { doubtWh: number }) | null = null;

  note({ power, registerWh }: Metered): void {
    const { last, running } = this;
    if (power === undefined || power.source === 'energy' || registerWh === undefined) return;
    this.last = { ...power, registerWh };
    if (last === null || registerWh < last.registerWh) return;
    const hours = (power.takenMs - last.takenMs) / HOUR_MS;
    const [riseWh, stepWh] = [registerWh - last.registerWh, ((power.drawW + last.drawW) / 2) * hours];
    const changeW = Math.abs(power.drawW - last.drawW);
    if (changeW <= STEADY_SHARE * power.drawW && stepWh > 0) {
      this.isCoarse ||= riseWh === 0 && stepWh > 2;
      this.steady.registeredWh += riseWh;
      this.steady.byPowerWh += stepWh;
    }
    if (running) {
      running.registeredWh += riseWh;
      running.byPowerWh += stepWh;
      running.doubtWh += changeW * hours;
    }
    // It moved at some moment since the reading before.
    if (riseWh > 0 && running) this.moved = { ...running, doubtWh: running.doubtWh + stepWh };
    else if (riseWh > 0) this.running = { registeredWh: 0, byPowerWh: 0, doubtWh: stepWh };
  }

  /** By how much the power exceeds the register; null while that cannot be told. A coarse one shows only a gross error. */
  get errorPct(): number | null {
    const tally = this.isCoarse ? this.moved : this.steady;
    if (tally === null || tally.registeredWh < LEAST_COMPARED_WH) return null;
    const errorWh = tally.byPowerWh - tally.registeredWh;
    const sureWh = Math.abs(errorWh) - (this.moved?.doubtWh ?? 0);
    if (this.isCoarse && 100 * sureWh <= MAX_METER_ERROR_PCT * tally.registeredWh) return null;
    return Math.round((1_000 * errorWh) / tally.registeredWh) / 10;
  }
}
