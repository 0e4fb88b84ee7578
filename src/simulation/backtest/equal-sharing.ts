import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { MAX_LIMIT_MS } from '../../bsp/control/control-step.js';
import { drawAt, isStop, type Level, nearestLevel } from '../../bsp/control/steps.js';
import type { Vehicle } from '../../bsp/control/vehicle.js';

/**
 * Counts the commands of a controller that shares each setpoint equally among all movable vehicles, on top of their
 * plans, and sends only when a whole-amp limit changes or is about to end. It only watches the same pool, and corrects
 * no drift, so a real one would send more.
 */
export class EqualSharing {
  commands = 0;
  private readonly sent = new WeakMap<Vehicle, { level: Level; untilMs: number }>();
  private setpointW = 0;
  private lookedMs = 0;

  observe(vehicles: readonly Vehicle[], setpointW: number, nowMs: number): void {
    if (setpointW === this.setpointW && nowMs - this.lookedMs < MINUTE_MS) return;
    [this.setpointW, this.lookedMs] = [setpointW, nowMs];
    const shareW =
      setpointW /
      Math.max(
        1,
        vehicles.reduce((count, { isMovable }) => count + Number(isMovable), 0),
      );
    for (const vehicle of vehicles) {
      const { isMovable, planLevel, steps, latestStartMs } = vehicle;
      const staysPaused = isStop(planLevel) && shareW >= 0;
      const level = !isMovable
        ? null
        : shareW === 0 || staysPaused
          ? planLevel
          : nearestLevel(steps, drawAt(steps, planLevel) - shareW);
      const before = this.sent.get(vehicle);
      if (level === (before?.level ?? null) && (level === null || nowMs < (before?.untilMs ?? 0))) continue;
      this.sent.set(vehicle, { level, untilMs: Math.min(nowMs + MAX_LIMIT_MS, latestStartMs) });
      this.commands += 1;
    }
  }
}
