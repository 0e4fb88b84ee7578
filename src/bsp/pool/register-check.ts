import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Metered } from '../edge.js';

/** Under this, a register's own steps are too large a part. */
const LEAST_COMPARED_WH = 60;
const MOST_DOUBT_SHARE = 0.2;

/** Compares power with the register over minutes. It counts from one move of the register to another, so coarse steps do no harm. */
export class RegisterCheck {
  private last: { takenMs: number; drawW: number; registerWh: number } | null = null;
  private byPowerWh = 0;
  private readonly moves: { registerWh: number; byPowerWh: number; doubtWh: number }[] = [];

  note({ power, registerWh }: Metered): void {
    if (power === undefined || power.source === 'energy') return;
    const { last } = this;
    this.last = { ...power, registerWh: registerWh ?? last?.registerWh ?? Number.NaN };
    if (last === null) return;
    const stepWh = (((power.drawW + last.drawW) / 2) * (power.takenMs - last.takenMs)) / HOUR_MS;
    this.byPowerWh += stepWh;
    // It moved at some moment since the reading before.
    if (registerWh !== undefined && registerWh > last.registerWh)
      this.moves[Math.min(1, this.moves.length)] = { registerWh, byPowerWh: this.byPowerWh, doubtWh: stepWh };
  }

  /** By how much the power exceeds the register; null while that cannot be told. */
  get errorPct(): number | null {
    const [first, last] = this.moves;
    if (!first || !last) return null;
    const [registeredWh, byPowerWh] = [last.registerWh - first.registerWh, last.byPowerWh - first.byPowerWh];
    const mostWh = Math.max(registeredWh, byPowerWh);
    if (mostWh < LEAST_COMPARED_WH || Math.max(first.doubtWh, last.doubtWh) > MOST_DOUBT_SHARE * mostWh) return null;
    return Math.round((1_000 * (byPowerWh - registeredWh)) / registeredWh) / 10;
  }
}
